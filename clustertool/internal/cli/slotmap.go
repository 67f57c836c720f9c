package cli

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

const (
	mapColumns   = 64
	slotsPerCell = 64
	slotsPerRow  = mapColumns * slotsPerCell
)

// mark stands for a shard on the map. The letter alone is enough to read it.
type mark struct {
	letter string
	colour int // an ANSI background
}

func marksOf(view topology.View) map[*topology.Member]mark {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	colours := []int{46, 43, 42, 45, 104, 47, 103, 102, 106, 105, 100}
	marks := map[*topology.Member]mark{}
	for i, owner := range view.Owners() {
		marks[owner] = mark{string(letters[i%len(letters)]), colours[i%len(colours)]}
	}
	return marks
}

// cellMark shows who has most of a cell's slots, in lower case if not all.
func cellMark(view topology.View, marks map[*topology.Member]mark, first int) mark {
	const red = 41
	counts := map[*topology.Member]int{}
	var most *topology.Member
	for slot := first; slot < first+slotsPerCell; slot++ {
		owner := view.Owner(slots.Slot(slot))
		if owner == nil {
			return mark{".", red}
		}
		if counts[owner]++; counts[owner] > counts[most] {
			most = owner
		}
	}
	shown := marks[most]
	if len(counts) > 1 {
		shown.letter = strings.ToLower(shown.letter)
	}
	return shown
}

func (t *tool) printSlotMap(view topology.View, marks map[*topology.Member]mark) {
	var text strings.Builder
	out, colourful := t.out, t.colourful()
	if colourful {
		out = t.terminal // the map holds nothing that a node has sent
	}
	for row := 0; row < slots.Count; row += slotsPerRow {
		fmt.Fprintf(&text, "%5d ", row)
		for first := row; first < row+slotsPerRow; first += slotsPerCell {
			if cell := cellMark(view, marks, first); colourful {
				fmt.Fprintf(&text, "\x1b[30;%dm%s\x1b[0m", cell.colour, cell.letter)
			} else {
				text.WriteString(cell.letter)
			}
		}
		text.WriteString("\n")
	}
	fmt.Fprintln(out, text.String())
}
