// Package collection holds the syntax and the steps that the commands on lists,
// hashes, sets and sorted sets have in common.
package collection

import "github.com/slotd/slotd/node/internal/engine"

// Span is a range of indexes as a client gives it: both ends are included, and
// a negative one counts from the end.
type Span struct{ Start, Stop int }

// ParseSpan parses the i-th argument and the next.
func ParseSpan(c *engine.Call, i int) (span Span, err error) {
	if span.Start, err = c.Int(i); err != nil {
		return Span{}, err
	}
	span.Stop, err = c.Int(i + 1)
	return span, err
}

// Within returns the part [from, to) of a collection that the span covers.
func (s Span) Within(length int) (from, to int) {
	if s.Start < 0 {
		s.Start = max(s.Start+length, 0)
	}
	if s.Stop < 0 {
		s.Stop += length
	}
	if s.Start > s.Stop || s.Start >= length {
		return 0, 0
	}
	return s.Start, min(s.Stop, length-1) + 1
}
