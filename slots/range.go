package slots

import (
	"fmt"
	"strconv"
	"strings"
)

// Range is the run of slots from First to Last, both included.
type Range struct {
	First, Last Slot
}

// ParseRange reads a range in the form that String writes.
func ParseRange(text string) (Range, error) {
	from, to, isRun := strings.Cut(text, "-")
	if !isRun {
		to = from
	}
	first, err := Parse(from)
	if err != nil {
		return Range{}, err
	}
	last, err := Parse(to)
	if err != nil {
		return Range{}, err
	}
	if first > last {
		return Range{}, fmt.Errorf("slot range %s ends before it starts", text)
	}
	return Range{first, last}, nil
}

// Len returns the number of slots in the range.
func (r Range) Len() int { return int(r.Last) - int(r.First) + 1 }

// String returns "0-5460", or "7" for a range of one slot.
func (r Range) String() string {
	if r.First == r.Last {
		return strconv.Itoa(int(r.First))
	}
	return fmt.Sprintf("%d-%d", r.First, r.Last)
}
