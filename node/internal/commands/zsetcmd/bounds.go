package zsetcmd

import (
	"bytes"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

// measure is what a range is expressed in.
type measure uint8

const (
	byRank measure = iota
	byScore
	byLex
)

// bounds is a range of a sorted set. However it is expressed, it comes down to
// a run of ranks, and the commands work on that.
type bounds struct {
	by       measure
	reverse  bool
	span     collection.Span
	min, max bound
}

// bound is one end of a range of scores or of members.
type bound struct {
	score     float64
	member    []byte
	exclusive bool
	infinite  byte // '-' or '+' in place of a member
}

// parseBounds parses the i-th argument and the next. A reversed range gives its
// maximum first, and counts ranks from the highest score.
func parseBounds(c *engine.Call, i int, by measure, reverse bool) (b bounds, err error) {
	b.by, b.reverse = by, reverse
	if by == byRank {
		b.span, err = collection.ParseSpan(c, i)
		return b, err
	}
	low, high := c.Arg(i), c.Arg(i+1)
	if reverse {
		low, high = high, low
	}
	switch {
	case by == byScore && !(b.min.parseScore(low) && b.max.parseScore(high)):
		err = engine.Error("ERR min or max is not a float")
	case by == byLex && !(b.min.parseMember(low) && b.max.parseMember(high)):
		err = engine.Error("ERR min or max not valid string range item")
	}
	return b, err
}

func (b *bound) parseScore(text []byte) (ok bool) {
	text, b.exclusive = bytes.CutPrefix(text, []byte("("))
	b.score, ok = number.ParseFloatBound(text)
	return ok
}

func (b *bound) parseMember(text []byte) (ok bool) {
	if len(text) == 0 {
		return false
	}
	switch text[0] {
	case '(', '[':
		b.member, b.exclusive = text[1:], text[0] == '('
		return true
	case '-', '+':
		b.infinite = text[0]
		return len(text) == 1 || text[1] == 0 // Redis reads it as a C string
	default:
		return false
	}
}

// ranks returns the ranks [from, to) that lie within the bounds.
func (b *bounds) ranks(z *zset.Set) (from, to int) {
	if b.by != byRank {
		from = b.countBefore(z, &b.min, b.min.exclusive)
		return from, max(from, b.countBefore(z, &b.max, !b.max.exclusive))
	}
	if from, to = b.span.Within(z.Len()); b.reverse {
		return z.Len() - to, z.Len() - from
	}
	return from, to
}

func (b *bounds) countBefore(z *zset.Set, end *bound, orEqual bool) int {
	switch {
	case b.by == byScore:
		return z.CountBelow(end.score, orEqual)
	case end.infinite == '-':
		return 0
	case end.infinite == '+':
		return z.Len()
	default:
		return z.CountBefore(end.member, orEqual)
	}
}
