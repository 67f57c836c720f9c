// Package bloom is a scalable Bloom filter.
//
// A filter is a stack of layers. Items go into the last, and when that holds its
// capacity a larger one is added, with half the error rate. The rates of all the
// layers there can ever be thus add up to the one that was asked for.
package bloom

import (
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/slotd/slotd/node/internal/data/types"
)

const (
	// MaxBytes limits the bits of one filter: about 700 million items at 1%.
	MaxBytes = 1 << 30
	// MaxLayers bounds the cost of a lookup. Only an expansion of 1 can reach it.
	MaxLayers = 1024
	// maxProbes is more than the last layer needs at the least rate that a float holds.
	maxProbes = 4096

	// The formula for a layer's size gives its mean error, and takes no account of
	// the items that go uncounted because they seem to be there. Aiming lower, and
	// never above maxErrorRate, makes the rate a bound.
	safetyFactor = 0.8
	maxErrorRate = 0.25

	// What a filter and each layer take beside their pages.
	filterBytes, layerBytes = 96, 40
)

// The reasons for which a filter cannot be made or grown.
var (
	ErrFull     = errors.New("non scaling filter is full")
	ErrTooLarge = errors.New("a Bloom filter cannot exceed 1 GiB or 1024 sub-filters")
)

// Options describe a new filter.
type Options struct {
	ErrorRate float64 // above 0 and below 1
	Capacity  int64   // of the first layer, at least 1
	// Expansion is how many times larger each layer is than the last. With 0 there is only one.
	Expansion int64
}

// Filter is a types.Object.
type Filter struct {
	errorRate float64
	expansion int64
	layers    []layer
	pages     []page // of one layer after another
	bytes     int64  // of all layers
}

// A layer's shape is saved with it, so a file does not depend on how another machine rounds.
type layer struct {
	capacity, count   int64
	bytes             int64
	probes, firstPage int32
	// modulus is zero unless the layer comes from RedisBloom. See redisbloom.go.
	modulus int64
}

// New returns an empty filter. It is cheap at any size, as pages are made on first use.
func New(o Options) (*Filter, error) {
	f := &Filter{errorRate: min(o.ErrorRate, maxErrorRate), expansion: o.Expansion}
	first, err := f.planLayer(float64(o.Capacity))
	if err != nil {
		return nil, err
	}
	f.addLayer(first)
	return f, nil
}

func (f *Filter) planLayer(capacity float64) (layer, error) {
	halvings := -math.Log2(f.errorRate) - math.Log2(safetyFactor)
	if f.expansion > 0 {
		halvings += float64(len(f.layers) + 1)
	}
	probes := math.Round(halvings)
	// The error is the share of set bits to the power of the probes.
	fill := math.Exp2(-halvings / probes)
	bytes := 8 * math.Ceil(capacity*probes/-math.Log1p(-fill)/64)
	if bytes > float64(MaxBytes-f.bytes) || len(f.layers) == MaxLayers {
		return layer{}, ErrTooLarge
	}
	return layer{capacity: int64(capacity), bytes: int64(bytes), probes: int32(probes)}, nil
}

func (f *Filter) addLayer(l layer) {
	l.firstPage = int32(len(f.pages))
	f.layers, f.bytes = append(f.layers, l), f.bytes+l.bytes
	f.pages = append(f.pages, make([]page, (l.bytes+PageBytes-1)/PageBytes)...)
}

// Add reports false if the item seems to be there already. If that takes a new
// layer, mayGrow is first given its size, and can refuse.
func (f *Filter) Add(item []byte, mayGrow func(bytes int64) error) (added bool, _ error) {
	hash := xxhash.Sum64(item)
	if f.has(hash, item) {
		return false, nil
	}
	if last := f.layers[len(f.layers)-1]; last.count >= last.capacity {
		if f.expansion == 0 {
			return false, ErrFull
		}
		next, err := f.planLayer(float64(last.capacity) * float64(f.expansion))
		if err == nil {
			err = mayGrow(next.bytes)
		}
		if err != nil {
			return false, err
		}
		f.addLayer(next)
	}
	index := len(f.layers) - 1
	l, positions := &f.layers[index], newSequence(hash, index)
	if l.count++; l.modulus != 0 {
		f.addAdopted(l, item)
		return true, nil
	}
	for range l.probes {
		if bit := positions.next(l); !f.bit(l, bit) {
			f.setBit(l, bit)
		}
	}
	return true, nil
}

// Has is true for every item that was added, and for a few others.
func (f *Filter) Has(item []byte) bool { return f.has(xxhash.Sum64(item), item) }

func (f *Filter) has(hash uint64, item []byte) bool {
	for index := len(f.layers) - 1; index >= 0; index-- {
		l, positions := &f.layers[index], newSequence(hash, index)
		if l.modulus != 0 {
			return f.hasAdopted(f.layers[:index+1], item)
		}
		found := int32(0)
		for found < l.probes && f.bit(l, positions.next(l)) {
			found++
		}
		if found == l.probes {
			return true
		}
	}
	return false
}

// sequence gives an item's bits in one layer. It is SplitMix64, whose outputs are
// as good as independent; the usual steps of a second hash repeat too often in a
// small layer. Saved filters depend on it, so it can never change.
type sequence uint64

func newSequence(hash uint64, layer int) sequence {
	return sequence(hash + uint64(layer)*0xD1B54A32D192ED03)
}

func (s *sequence) next(l *layer) (bit uint64) {
	*s += 0x9E3779B97F4A7C15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xBF58476D1CE4E5B9
	z = (z ^ z>>27) * 0x94D049BB133111EB
	bit, _ = bits.Mul64(z^z>>31, uint64(l.bytes)*8)
	return bit
}

// Capacity returns the number of items that fit without a new layer.
func (f *Filter) Capacity() (items int64) {
	for _, l := range f.layers {
		items += l.capacity
	}
	return items
}

// Count returns the number of items for which Add has reported true.
func (f *Filter) Count() (items int64) {
	for _, l := range f.layers {
		items += l.count
	}
	return items
}

// Layers returns the number of layers.
func (f *Filter) Layers() int { return len(f.layers) }

// Expansion returns the option of that name.
func (f *Filter) Expansion() int64 { return f.expansion }

// Size counts pages that have not been made yet, so that room is kept for them.
func (f *Filter) Size() int {
	return filterBytes + len(f.layers)*layerBytes + len(f.pages)*pageHeaderBytes + int(f.bytes)
}

// Clone implements types.Object.
func (f *Filter) Clone() types.Object {
	for i := range f.pages {
		f.pages[i].owned = false
	}
	clone := *f
	clone.layers, clone.pages = slices.Clone(f.layers), slices.Clone(f.pages)
	return &clone
}
