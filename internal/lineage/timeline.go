// Package lineage says whose history a copy of a shard's data belongs to, and
// how much of it the copy holds. Replication keeps a Timeline with the data, in
// memory and in the files, and the cluster protocol compares Positions.
package lineage

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxSpans keeps a Timeline short enough for one annotation of an AOF.
const maxSpans = 12

// Tenure is the time that one run of one primary leads its shard. A later
// tenure supersedes an earlier one, and the zero Tenure is nobody's.
type Tenure struct {
	Term uint64 // the epoch in which the primary took over
	Run  uint64 // grows at each of its starts, and is never zero
}

// Compare orders the tenures of one shard.
func (t Tenure) Compare(other Tenure) int {
	return cmp.Or(cmp.Compare(t.Term, other.Term), cmp.Compare(t.Run, other.Run))
}

// IsZero reports whether t is nobody's.
func (t Tenure) IsZero() bool { return t.Run == 0 }

func (t Tenure) String() string { return fmt.Sprintf("%d.%d", t.Term, t.Run) }

// ParseTenure reads what String wrote.
func ParseTenure(text string) (Tenure, error) {
	first, second, _ := strings.Cut(text, ".")
	term, termErr := strconv.ParseUint(first, 10, 63)
	run, runErr := strconv.ParseUint(second, 10, 63)
	if termErr != nil || runErr != nil {
		return Tenure{}, fmt.Errorf("%.60q is not a term and a run", text)
	}
	return Tenure{term, run}, nil
}

// Position is an offset, with the tenure that wrote the last byte before it.
// Data that names no shard has the zero Position.
type Position struct {
	Tenure Tenure
	Offset int64
}

// Compare orders the positions of one shard. Each tenure starts from the best
// copy that there is, so the later one wins whatever the offsets.
func (p Position) Compare(other Position) int {
	return cmp.Or(p.Tenure.Compare(other.Tenure), cmp.Compare(p.Offset, other.Offset))
}

// IsZero reports whether p names no history.
func (p Position) IsZero() bool { return p.Tenure.IsZero() }

// Timeline is the latest tenures that have written a replication stream. It is
// immutable, and the zero Timeline names no shard.
type Timeline struct {
	Shard string
	// spans are in order, each at the offset where its tenure began. The first
	// also stands for the data that it began with. Only the last can be nobody's.
	spans []Position
}

// IsZero reports whether l names no shard.
func (l Timeline) IsZero() bool { return len(l.spans) == 0 }

// Head returns the tenure that is writing the stream now.
func (l Timeline) Head() Tenure {
	if l.IsZero() {
		return Tenure{}
	}
	return l.spans[len(l.spans)-1].Tenure
}

// Suspend returns the timeline of a node that may write from offset on, but has not
// been told to lead. Such writes do not advance its position.
func (l Timeline) Suspend(offset int64) Timeline {
	if l.Head().IsZero() {
		return l
	}
	return l.add(Position{Offset: offset})
}

// SuspendedAt returns where the writes begin that no tenure has, in a stream that goes to end.
func (l Timeline) SuspendedAt(end int64) int64 {
	if l.IsZero() || !l.Head().IsZero() {
		return end
	}
	return min(end, l.spans[len(l.spans)-1].Offset)
}

// Extend returns the timeline of a primary that leads shard from offset on.
func (l Timeline) Extend(shard string, tenure Tenure, offset int64) Timeline {
	switch {
	case l.Shard != shard || l.IsZero():
		return Timeline{shard, []Position{{tenure, offset}}}
	case l.Head().IsZero():
		offset, l.spans = l.SuspendedAt(offset), l.spans[:len(l.spans)-1]
	}
	if l.Head() == tenure {
		return l
	}
	return l.add(Position{tenure, offset})
}

// add drops the spans that the data has no part of, as a replica's timeline may run ahead of its data.
func (l Timeline) add(span Position) Timeline {
	kept := len(l.spans)
	for kept > 1 && l.spans[kept-1].Offset >= span.Offset {
		kept--
	}
	spans := append(slices.Clone(l.spans[max(0, kept+1-maxSpans):kept]), span)
	if spans[0].Offset > span.Offset {
		if span.IsZero() {
			return Timeline{}
		}
		spans = spans[1:]
	}
	return Timeline{l.Shard, spans}
}

// At returns the position of a copy that holds the stream up to offset.
func (l Timeline) At(offset int64) Position {
	for i, span := range slices.Backward(l.spans) {
		switch {
		case span.IsZero():
			offset = min(offset, span.Offset)
		case span.Offset < offset || i == 0 && span.Offset == offset:
			return Position{span.Tenure, offset}
		}
	}
	return Position{}
}

// Includes reports whether the stream, up to end, is known to pass through p.
func (l Timeline) Includes(p Position, end int64) bool {
	for _, span := range slices.Backward(l.spans) {
		if span.Tenure == p.Tenure && !p.IsZero() {
			return p.Offset <= end
		}
		end = span.Offset
	}
	return false
}

// Common returns the offset up to which two streams are the same, given how far each goes.
// They are if one tenure, begun at one offset, wrote both.
func (l Timeline) Common(end int64, other Timeline, otherEnd int64) (offset int64, found bool) {
	if l.Shard != other.Shard {
		return 0, false
	}
	for _, span := range slices.Backward(l.spans) {
		if i := slices.Index(other.spans, span); i >= 0 && !span.IsZero() {
			if i+1 < len(other.spans) {
				otherEnd = min(otherEnd, other.spans[i+1].Offset)
			}
			return min(end, otherEnd), true
		}
		end = min(end, span.Offset)
	}
	return 0, false
}

// String returns one word, such as SHARD,3.17@0,5.9@4096, or nothing for the zero Timeline.
func (l Timeline) String() string {
	text := []byte(l.Shard)
	for _, span := range l.spans {
		text = fmt.Appendf(text, ",%s@%d", span.Tenure, span.Offset)
	}
	return string(text)
}

// ParseTimeline reads what String wrote. Anything else names no shard.
func ParseTimeline(text string) Timeline {
	const maxShardBytes = 40
	words := strings.SplitN(text, ",", maxSpans+1)
	l := Timeline{Shard: words[0]}
	for i, word := range words[1:] {
		name, digits, _ := strings.Cut(word, "@")
		tenure, tenureErr := ParseTenure(name)
		offset, offsetErr := strconv.ParseUint(digits, 10, 62)
		if tenureErr != nil || offsetErr != nil || i == 0 && tenure.IsZero() ||
			i > 0 && (l.Head().IsZero() || int64(offset) < l.spans[i-1].Offset) {
			return Timeline{}
		}
		l.spans = append(l.spans, Position{tenure, int64(offset)})
	}
	if l.IsZero() || l.Shard == "" || len(l.Shard) > maxShardBytes || strings.Trim(l.Shard, "0123456789abcdef") != "" {
		return Timeline{}
	}
	return l
}
