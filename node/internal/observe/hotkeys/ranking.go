package hotkeys

import (
	"cmp"
	"slices"
	"strings"
)

const (
	// maxCounters bounds a ranking. A key with more than 2/maxCounters of all the weight is sure to be in it.
	maxCounters  = 4096
	maxNameBytes = 1 << 10
)

// Key is a key with its weight, which leaves out what came before the ranking last took it in.
type Key struct {
	Name   string
	Weight int64
}

type counter struct{ weight, credit int64 }

// ranking finds the heaviest keys of a stream, by the method of Misra and Gries.
type ranking map[string]*counter

func (r ranking) add(name []byte, weight int64) {
	name = name[:min(len(name), maxNameBytes)]
	c := r[string(name)]
	if c == nil {
		if len(r) == maxCounters {
			r.halve()
		}
		c = new(counter)
		r[string(name)] = c
	}
	c.weight += weight
	c.credit += weight
}

// halve charges every key the median credit, and drops those that have none left.
func (r ranking) halve() {
	credits := make([]int64, 0, len(r))
	for _, c := range r {
		credits = append(credits, c.credit)
	}
	slices.Sort(credits)
	for name, c := range r {
		if c.credit -= credits[len(credits)/2]; c.credit <= 0 {
			delete(r, name)
		}
	}
}

func (r ranking) top(n int) []Key {
	keys := make([]Key, 0, len(r))
	for name, c := range r {
		keys = append(keys, Key{name, c.weight})
	}
	slices.SortFunc(keys, func(a, b Key) int { return cmp.Or(cmp.Compare(b.Weight, a.Weight), strings.Compare(a.Name, b.Name)) })
	return keys[:min(n, len(keys))]
}
