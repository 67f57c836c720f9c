package aof

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/journal"
)

// markPrefix starts the annotation that holds a Mark. Redis skips annotations.
const markPrefix = "#JOURNAL "

// Mark is a place in a history of the journal. An incremental file is an exact
// copy of the journal after a mark, so the mark also places all that follows,
// which lets a node resume replication after a crash.
type Mark struct {
	Label    string // names the history; empty if it is unknown
	Position journal.Position
}

func (m Mark) annotation() []byte {
	return fmt.Appendf(nil, "%s%d %s\r\n", markPrefix, m.Position, m.Label)
}

// parseMark gives the zero Mark for any other annotation, which shows that the
// file is no exact copy.
func parseMark(annotation []byte) Mark {
	text, isMark := strings.CutPrefix(strings.TrimRight(string(annotation), "\r\n"), markPrefix)
	digits, label, _ := strings.Cut(text, " ")
	pos, err := strconv.ParseUint(digits, 10, 62)
	if !isMark || err != nil {
		return Mark{}
	}
	return Mark{label, journal.Position(pos)}
}
