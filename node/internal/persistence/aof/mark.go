package aof

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/data/journal"
)

// The annotations that hold a Mark. Redis skips annotations. A lineage has its
// own, just before the other, so that a release that knows none still finds the rest.
const (
	markPrefix    = "#JOURNAL "
	lineagePrefix = "#LINEAGE "
)

// Mark is a place in a history of the journal. An incremental file is an exact
// copy of the journal after a mark, bar its timestamps, so the mark also places
// all that follows, which lets a node resume replication after a crash.
type Mark struct {
	Label    string // names the history; empty if it is unknown
	Position journal.Position
	Lineage  string // says more of the history, or is empty
}

func (m Mark) annotation() []byte {
	return fmt.Appendf(nil, "%s%d %s\r\n", markPrefix, m.Position, m.Label)
}

// markReader follows the marks of one file.
type markReader struct {
	mark  Mark  // the last one
	end   int64 // the offset after it
	begun bool  // some whole record is no SELECT, nor part of an unfinished mark
	// While a lineage awaits the rest of its mark, the last one still holds, up to where the lineage starts.
	lineage   string
	lineageAt int64
}

// annotation takes in one that lies between two offsets.
func (r *markReader) annotation(text []byte, start, end int64) {
	if _, isTimestamp := parseTimestamp(text); isTimestamp && r.lineage == "" {
		r.end += end - start // it is no part of the journal
		return
	}
	if lineage, found := strings.CutPrefix(strings.TrimRight(string(text), "\r\n"), lineagePrefix); found {
		r.mark.Position += journal.Position(r.whole(start) - r.end)
		r.lineage, r.lineageAt, r.end = lineage, end, end
		return
	}
	if mark := parseMark(text); mark.Label != "" || r.lineage == "" {
		mark.Lineage = r.lineage
		*r = markReader{mark: mark, end: end, begun: true}
	}
}

// command takes in one that is no SELECT.
func (r *markReader) command() {
	if r.begun = true; r.lineage != "" {
		*r = markReader{begun: true}
	}
}

// whole returns how much of a file that is whole up to offset is the journal's.
func (r *markReader) whole(offset int64) int64 {
	if r.lineage != "" {
		return min(offset, r.lineageAt)
	}
	return offset
}

// at returns the mark at the end of a file that is whole up to offset. before is that of the files before.
func (r *markReader) at(offset int64, before Mark) Mark {
	switch offset = r.whole(offset); {
	case !r.begun: // a crash came as the file was opened
		return before
	case r.mark.Label == "" || r.end > offset:
		return Mark{}
	}
	return Mark{r.mark.Label, r.mark.Position + journal.Position(offset-r.end), r.mark.Lineage}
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
	return Mark{Label: label, Position: journal.Position(pos)}
}
