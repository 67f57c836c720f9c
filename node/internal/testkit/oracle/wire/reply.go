// Package wire is the client through which slotd and Redis are compared. It
// keeps every distinction that a reply makes on the wire, such as the three
// nulls and the spelling of a double, and shares no code with the codec that it
// judges. Replies have a one-line notation, in which patterns can stand for the
// parts that vary.
package wire

import (
	"cmp"
	"slices"
	"strconv"
)

// Kind is a reply's type: its first byte on the wire, where that is enough.
type Kind byte

// The kinds of reply.
const (
	Simple    Kind = '+'
	Error     Kind = '-'
	Integer   Kind = ':'
	Bulk      Kind = '$'
	Double    Kind = ','
	Boolean   Kind = '#'
	BigNumber Kind = '('
	Verbatim  Kind = '='
	Null      Kind = '_'
	Array     Kind = '*'
	Map       Kind = '%'
	Set       Kind = '~'
	Push      Kind = '>'
	NilBulk   Kind = 'b' // $-1
	NilArray  Kind = 'a' // *-1
	Closed    Kind = 'c' // the server hung up instead of replying
)

// Reply is one reply, or a pattern for one. The zero Reply means that there is none.
type Reply struct {
	Kind     Kind
	Text     string
	Elements []Reply // of a map, keys and values in turn
}

// IsZero reports whether r stands for no reply at all.
func (r Reply) IsZero() bool { return r.Kind == 0 }

// IsNull reports whether r is any of the nulls.
func (r Reply) IsNull() bool { return r.Kind == Null || r.Kind == NilBulk || r.Kind == NilArray }

// IsAggregate reports whether r is of a kind that has elements.
func (r Reply) IsAggregate() bool {
	return r.Kind == Array || r.Kind == Map || r.Kind == Set || r.Kind == Push
}

// Int returns the reply's text as an integer, or 0 if it is not one.
func (r Reply) Int() int64 {
	n, _ := strconv.ParseInt(r.Text, 10, 64)
	return n
}

// Texts returns the text of every scalar in r, in order.
func (r Reply) Texts() []string {
	if r.IsNull() {
		return nil
	}
	if !r.IsAggregate() {
		return []string{r.Text}
	}
	var texts []string
	for _, e := range r.Elements {
		texts = append(texts, e.Texts()...)
	}
	return texts
}

// Rewrite returns a copy of r with f applied to every part, innermost first.
func (r Reply) Rewrite(f func(Reply) Reply) Reply {
	r.Elements = slices.Clone(r.Elements)
	for i, e := range r.Elements {
		r.Elements[i] = e.Rewrite(f)
	}
	return f(r)
}

// WithRESP3Nulls returns r with the nulls of RESP2 replaced by that of RESP3.
func (r Reply) WithRESP3Nulls() Reply {
	return r.Rewrite(func(part Reply) Reply {
		if part.IsNull() {
			return Reply{Kind: Null}
		}
		return part
	})
}

// Sorted returns r with its elements in a canonical order.
func (r Reply) Sorted() Reply {
	if r.Kind == Map {
		return r.SortedPairs()
	}
	r.Elements = slices.SortedFunc(slices.Values(r.Elements), compare)
	return r
}

// SortedPairs is Sorted for a reply made of pairs, be they nested or side by side.
func (r Reply) SortedPairs() Reply {
	if len(r.Elements)%2 != 0 || r.Kind != Map && len(r.Elements) > 0 && r.Elements[0].IsAggregate() {
		return r.Sorted()
	}
	r.Elements = slices.Concat(slices.SortedFunc(slices.Chunk(r.Elements, 2), compareAll)...)
	return r
}

// Equal reports whether r and other are the same bytes on the wire.
func (r Reply) Equal(other Reply) bool { return compare(r, other) == 0 }

func compare(a, b Reply) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Text, b.Text), compareAll(a.Elements, b.Elements))
}

func compareAll(a, b []Reply) int { return slices.CompareFunc(a, b, compare) }
