package sortcmd

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/engine"
)

// order sorts elements, and returns those that LIMIT leaves.
func order(r *resolver, o *options, elements *collection.Texts) (_ [][]byte, err error) {
	items, texts := make([]collection.Ranked, elements.Len()), elements // texts break ties
	if o.alpha {
		texts = rankByText(r, o, elements, items)
	} else if err = rankByNumber(r, o, elements, items); err != nil {
		return nil, err
	}
	direction := 1
	if o.descending {
		direction = -1
		for i := range items {
			items[i].Key = ^items[i].Key
		}
	}
	from, to := o.window(len(items))
	collection.SortWindow(items, from, to, func(a, b int) int {
		return cmp.Or(direction*bytes.Compare(texts.At(a), texts.At(b)), a-b)
	})
	sorted := make([][]byte, to-from)
	for i, item := range items[from:to] {
		sorted[i] = elements.At(item.Index)
	}
	return sorted, nil
}

func rankByNumber(r *resolver, o *options, elements *collection.Texts, items []collection.Ranked) error {
	for i := range items {
		weight := elements.At(i)
		if o.by != nil {
			var found bool
			if weight, found = r.resolve(o.by, weight); !found {
				weight = nil
			}
		}
		n, ok := parseWeight(weight)
		if !ok {
			return engine.Error("ERR One or more scores can't be converted into double")
		}
		items[i] = collection.Ranked{Key: collection.KeyOf(n), Index: i}
	}
	return nil
}

// rankByText returns the weights. A key is a weight's first bytes after those that all
// share, or zero for a missing weight, which comes first.
func rankByText(r *resolver, o *options, elements *collection.Texts, items []collection.Ranked) *collection.Texts {
	const present = 1 << 63
	weights := elements
	if o.by != nil {
		weights = new(collection.NewTexts(len(items)))
	}
	for i := range items {
		if items[i] = (collection.Ranked{Key: present, Index: i}); o.by == nil {
			continue
		}
		weight, found := r.resolve(o.by, elements.At(i))
		if !found {
			weight, items[i].Key = nil, 0
		}
		weights.Add(weight)
	}
	shared := sharedPrefix(weights)
	for i := range items {
		var first [8]byte
		copy(first[:], weights.At(i)[shared:])
		items[i].Key |= binary.BigEndian.Uint64(first[:]) >> 1
	}
	return weights
}

func sharedPrefix(texts *collection.Texts) (length int) {
	if texts.Len() == 0 {
		return 0
	}
	prefix := texts.At(0)
	for i := 1; i < texts.Len() && len(prefix) > 0; i++ {
		if text := texts.At(i); !bytes.HasPrefix(text, prefix) {
			for length = 0; length < len(text) && text[length] == prefix[length]; {
				length++
			}
			prefix = prefix[:length]
		}
	}
	return len(prefix)
}

// parseWeight is as lax as a bound of ZRANGEBYSCORE about spaces and empty text,
// but refuses what is too large or too small for a normal double.
func parseWeight(text []byte) (float64, bool) {
	const smallestNormal = 0x1p-1022
	weight, ok := number.ParseFloat(text)
	if !ok {
		if text, _, _ = bytes.Cut(text, []byte{0}); len(text) == 0 {
			return 0, true
		}
		weight, ok = number.ParseFloat(bytes.TrimLeft(text, " \t\n\v\f\r"))
	}
	return weight, ok && (weight == 0 || math.Abs(weight) >= smallestNormal)
}
