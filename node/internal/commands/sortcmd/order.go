package sortcmd

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine"
)

// item is an element with what it is sorted by: its number, then its text. Under
// ALPHA the number serves only to put missing weights first.
type item struct {
	element  []byte
	text     []byte
	number   float64
	position int
}

// order sorts elements in place.
func order(r *resolver, o *options, elements [][]byte) error {
	items := make([]item, len(elements))
	for i, element := range elements {
		weight, found := element, true
		if o.by != nil {
			weight, found = r.resolve(o.by, element)
		}
		items[i] = item{element: element, text: element, position: i}
		switch {
		case o.alpha && found:
			items[i].text, items[i].number = weight, 1
		case o.alpha:
			items[i].text = nil
		case found:
			var ok bool
			if items[i].number, ok = parseWeight(weight); !ok {
				return engine.Error("ERR One or more scores can't be converted into double")
			}
		}
	}
	slices.SortFunc(items, func(a, b item) int {
		result := cmp.Compare(a.number, b.number)
		if result == 0 {
			result = bytes.Compare(a.text, b.text)
		}
		if o.descending {
			result = -result
		}
		return cmp.Or(result, a.position-b.position)
	})
	for i := range items {
		elements[i] = items[i].element
	}
	return nil
}

// parseWeight is as lax as a bound of ZRANGEBYSCORE about spaces and empty text,
// but refuses what is too large or too small for a normal double.
func parseWeight(text []byte) (float64, bool) {
	const smallestNormal = 0x1p-1022
	if text, _, _ = bytes.Cut(text, []byte{0}); len(text) == 0 {
		return 0, true
	}
	weight, ok := number.ParseFloat(bytes.TrimLeft(text, " \t\n\v\f\r"))
	return weight, ok && (weight == 0 || math.Abs(weight) >= smallestNormal)
}
