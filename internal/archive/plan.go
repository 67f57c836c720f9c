package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/slots"
)

// Span is the times from one to another, both included.
type Span struct{ FromMs, ToMs int64 }

// Has reports whether a time is in the span.
func (s Span) Has(unixMs int64) bool { return s.FromMs <= unixMs && unixMs <= s.ToMs }

func (s Span) String() string {
	if s.FromMs == s.ToMs {
		return "as of " + FormatTime(s.FromMs)
	}
	return "from " + FormatTime(s.FromMs) + " to " + FormatTime(s.ToMs)
}

// FormatTime returns a time in RFC 3339, in UTC.
func FormatTime(unixMs int64) string {
	return time.UnixMilli(unixMs).UTC().Format("2006-01-02T15:04:05.000Z")
}

// Spans returns the times to which some slots can be restored, in order.
func (c *Catalog) Spans(wanted *slots.Set) []Span {
	var spans []Span
	limitMs := int64(math.MaxInt64) // from there on a later base knows all that this one does
	for _, base := range slices.Backward(c.Bases) {
		o, lastMs := c.ownershipFrom(base), base.UnixMs()
		spans = append(spans, Span{lastMs, lastMs})
		for _, turn := range o.turns() {
			if turn = min(turn, limitMs); turn <= lastMs {
				continue
			}
			if o.advanceTo(turn); o.covers(wanted, turn) {
				spans = append(spans, Span{lastMs + 1, turn})
			}
			lastMs = turn
		}
		if o.anchored {
			limitMs = base.UnixMs()
		}
	}
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.FromMs, b.FromMs) })
	var joined []Span
	for _, span := range spans {
		if last := len(joined) - 1; last >= 0 && span.FromMs <= joined[last].ToMs+1 {
			joined[last].ToMs = max(joined[last].ToMs, span.ToMs)
		} else {
			joined = append(joined, span)
		}
	}
	return joined
}

// Plan says how to find the state of some slots at one time.
type Plan struct {
	UnixMs int64
	Base   *Base
	Setup  Setup
	// Sources have each slot once, and once more for each shard that was importing it.
	Sources []Source
	// Bypassed are the backup's faults, none of which the plan is known to depend on.
	Bypassed []Fault
}

// Source is one shard's part in a plan: a snapshot, and then some of its journal.
type Source struct {
	Slots slots.Set
	// Importing says that the slots' owner has their other keys, and the better version of any that both have.
	Importing bool
	// File is nil if the shard starts empty, and Track if no journal follows.
	File  *ShardFile
	Track *Track
	// The journal goes from an offset to the first stamp at untilMs or later, or to untilOffset if that comes first.
	from, untilMs, untilOffset int64
}

// Latest asks Plan for the last time that can be restored.
const Latest = math.MaxInt64

// Plan finds the way to a time. It uses the newest base that serves, or else the named one.
func (c *Catalog) Plan(wanted *slots.Set, unixMs int64, baseName string) (*Plan, error) {
	bases, spans := c.Bases, c.Spans(wanted)
	if baseName != "" {
		at := slices.IndexFunc(bases, func(b *Base) bool { return b.Name == baseName })
		if at < 0 {
			return nil, c.withFaults(fmt.Errorf("the backup has no base %.100q that can be used: backup verify lists them", baseName))
		}
		bases = bases[at : at+1]
	}
	latest := unixMs == Latest
	if len(spans) == 0 {
		return nil, c.withFaults(errors.New("the backup has no base yet, so nothing can be restored"))
	} else if latest {
		unixMs = spans[len(spans)-1].ToMs
	}
	for _, base := range slices.Backward(bases) {
		if plan := c.planFrom(base, wanted, unixMs); plan != nil {
			return plan, c.checkFaults(plan, latest, baseName != "")
		}
	}
	if slices.ContainsFunc(spans, func(s Span) bool { return s.Has(unixMs) }) {
		return nil, c.withFaults(fmt.Errorf("the base %s does not lead to %s", baseName, FormatTime(unixMs)))
	}
	return nil, c.withFaults(fmt.Errorf("%s is not in the backup, which can be restored %s", FormatTime(unixMs), describeSpans(spans)))
}

func describeSpans(spans []Span) string {
	texts := make([]string, len(spans))
	for i, span := range spans {
		texts[i] = span.String()
	}
	return strings.Join(texts, ",\nand ")
}

func (c *Catalog) withFaults(err error) error {
	for _, fault := range c.Faults {
		err = errors.Join(err, fault.Err)
	}
	return err
}

// checkFaults refuses a plan that a fault may have changed, unless the operator has chosen the way round it.
func (c *Catalog) checkFaults(plan *Plan, latest, namedBase bool) error {
	var firstFile int64
	if at := slices.IndexFunc(c.head.Bases, func(b ListedBase) bool { return b.Name == plan.Base.Name }); at >= 0 {
		firstFile = c.head.Bases[at].FirstFile
	}
	for _, fault := range c.Faults {
		switch {
		case latest && fault.File > 0 && fault.File >= firstFile:
			return fmt.Errorf("%w\nThe latest time that can be restored without it is %s: --until names that", fault.Err, FormatTime(plan.UnixMs))
		case !namedBase && fault.BaseMs > plan.Base.UnixMs() && (latest || fault.BaseMs <= plan.UnixMs):
			return fmt.Errorf("%w\n--base %s starts from an earlier base", fault.Err, plan.Base.Name)
		}
	}
	plan.Bypassed = c.Faults
	return nil
}

func (c *Catalog) planFrom(base *Base, wanted *slots.Set, unixMs int64) *Plan {
	if base.UnixMs() > unixMs {
		return nil
	}
	o, replays := c.ownershipFrom(base), unixMs > base.UnixMs()
	if replays {
		if o.advanceTo(unixMs); !o.covers(wanted, unixMs) {
			return nil
		}
	}
	plan := &Plan{UnixMs: unixMs, Base: base, Setup: c.setupAt(base, unixMs)}
	add := func(h *holder, source Source) {
		if source.Slots.Intersect(wanted); source.Slots.IsEmpty() {
			return
		}
		if source.File, source.from, source.untilMs = h.file, h.from, unixMs; replays {
			source.Track = h.track
		}
		plan.Sources = append(plan.Sources, source)
	}
	for _, h := range o.holders {
		add(h, Source{Slots: h.claim.Importing, Importing: true, untilOffset: math.MaxInt64})
		add(h, Source{Slots: h.has, untilOffset: math.MaxInt64})
	}
	for _, left := range o.left {
		add(left.holder, Source{Slots: left.slots, untilOffset: left.offset})
	}
	return plan
}

// EachWrite visits the source's writes. With a margin it goes on for so many
// milliseconds, and visits only the writes in those.
func (s *Source) EachWrite(ctx context.Context, marginMs int64, visit func(*Reader) error) error {
	if s.Track == nil {
		return nil
	}
	r, passed := s.Track.From(s.from), false
	for r.Next(ctx) && r.Position.Offset < s.untilOffset {
		if r.IsStamp {
			if passed = passed || r.Stamp.UnixMs >= s.untilMs; r.Stamp.UnixMs >= s.untilMs+marginMs {
				break
			}
		} else if r.IsWrite && passed == (marginMs > 0) {
			if err := visit(r); err != nil {
				return err
			}
		}
	}
	return r.Err()
}
