package collection

import (
	"math"
	"math/bits"
	"slices"
)

// Ranked stands for the element with some index while elements are sorted.
type Ranked struct {
	Key   uint64
	Index int
}

// KeyOf returns a key that sorts as a number does. The number is not NaN.
func KeyOf(f float64) uint64 {
	b := math.Float64bits(f + 0) // the sum drops the sign of a zero
	return b ^ (uint64(int64(b)>>63) | 1<<63)
}

// SortWindow puts into items[from:to] what a whole sort would, and leaves the rest in any
// order. Equal keys are ordered by tie, which compares indexes.
func SortWindow(items []Ranked, from, to int, tie func(a, b int) int) {
	var scratch []Ranked
	if len(items) > fewItems {
		scratch = make([]Ranked, len(items))
	}
	sortWindow(items, scratch, from, to, tie)
}

const fewItems = 24

// sortWindow is a radix sort from the top bits down, so it can skip the buckets outside the window.
func sortWindow(items, scratch []Ranked, from, to int, tie func(a, b int) int) {
	if len(items) <= fewItems {
		sortFew(items, tie)
		return
	}
	least, greatest := items[0].Key, items[0].Key
	for _, item := range items {
		least, greatest = min(least, item.Key), max(greatest, item.Key)
	}
	if least == greatest {
		slices.SortFunc(items, func(a, b Ranked) int { return tie(a.Index, b.Index) })
		return
	}
	bucketBits := min(bits.Len(uint(len(items)))-1, 8)
	shift := uint(max(bits.Len64(greatest-least)-bucketBits, 0)) & 63
	var all [256]int
	for _, item := range items {
		all[uint8((item.Key-least)>>shift)]++
	}
	starts, start := all[:1<<bucketBits], 0
	for i, n := range starts {
		starts[i], start = start, start+n
	}
	for _, item := range items {
		next := &all[uint8((item.Key-least)>>shift)]
		scratch[*next] = item
		*next++
	}
	copy(items, scratch)
	start = 0
	for _, end := range starts { // each has moved to its bucket's end
		if end-start > 1 && start < to && end > from {
			sortWindow(items[start:end], scratch, from-start, to-start, tie)
		}
		start = end
	}
}

func sortFew(items []Ranked, tie func(a, b int) int) {
	for i, item := range items {
		for ; i > 0 && (item.Key < items[i-1].Key || item.Key == items[i-1].Key && tie(item.Index, items[i-1].Index) < 0); i-- {
			items[i] = items[i-1]
		}
		items[i] = item
	}
}
