package bloom

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types/internal/murmur"
)

// A filter from RedisBloom keeps its layers, and the way in which items are hashed into
// them: the i-th bit of an item is (a + i*b) % modulus, for two of its hashes a and b.
// These adopted layers come first. Any that the filter grows later are slotd's own.

const (
	// AdoptedFeature is what an error calls such a filter.
	AdoptedFeature = "a filter from RedisBloom"

	redisBloomName    = "MBbloom--"
	redisBloomVersion = 4
	redisBloomSeed    = 0xc6a4a7935bd1e995

	optionWideHash, optionNoScaling = 4, 8

	maxAdoptedCapacity = 1 << 48
)

// Adopted reports whether the filter has layers from RedisBloom.
func (f *Filter) Adopted() bool { return f.layers[0].modulus != 0 }

func adoptedHashes(item []byte) (a, b uint64) {
	a = murmur.Sum64(item, redisBloomSeed)
	return a, murmur.Sum64(item, a)
}

func (f *Filter) addAdopted(l *layer, item []byte) {
	a, b := adoptedHashes(item)
	for i := range uint64(l.probes) {
		f.setBit(l, (a+i*b)%uint64(l.modulus))
	}
}

func (f *Filter) hasAdopted(layers []layer, item []byte) bool {
	a, b := adoptedHashes(item)
	for index := range layers {
		l, found := &layers[index], uint64(0)
		for found < uint64(l.probes) && f.bit(l, (a+found*b)%uint64(l.modulus)) {
			found++
		}
		if found == uint64(l.probes) {
			return true
		}
	}
	return false
}

// fieldReader gives zeros after an error, which sticks.
type fieldReader struct {
	*rdb.Reader
	err error
}

func (r *fieldReader) next(kind rdb.FieldKind) (field rdb.ModuleField) {
	field, r.err = r.ExpectModuleField(kind)
	return field
}

func (r *fieldReader) number() uint64 { return r.next(rdb.FieldUnsigned).Number }

func readRedisBloom(source *rdb.Reader) (*Filter, error) {
	r := fieldReader{Reader: source}
	_, layers, options, growth := r.number(), r.number(), r.number(), r.number()
	switch {
	case r.err != nil:
		return nil, r.err
	case options&optionWideHash == 0:
		return nil, fmt.Errorf("a filter of the module %s with 32-bit hashes is %w", redisBloomName, rdb.ErrUnsupported)
	case layers > MaxLayers:
		return nil, fmt.Errorf("the filter is %w: %w", rdb.ErrUnsupported, ErrTooLarge)
	case layers == 0 || growth > math.MaxUint32:
		return nil, ErrBadChunk
	}
	f := new(Filter)
	if options&optionNoScaling == 0 {
		f.expansion = int64(growth)
	}
	for range layers {
		if err := f.readAdoptedLayer(&r); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *Filter) readAdoptedLayer(r *fieldReader) error {
	capacity, errorRate, probes := r.number(), math.Float64frombits(r.next(rdb.FieldFloat64).Number), r.number()
	r.next(rdb.FieldFloat64) // bits for each item
	modulus, powerOfTwo := r.number(), r.number()
	if powerOfTwo > 0 {
		modulus = 1 << powerOfTwo
	}
	bits := r.next(rdb.FieldString).Bytes
	l := layer{capacity: int64(capacity), bytes: int64(len(bits)), probes: probesOf(probes), modulus: int64(modulus)}
	switch soundRate := errorRate > 0 && errorRate < 1; {
	case r.err != nil:
		return r.err
	case l.bytes > MaxBytes-f.bytes:
		return fmt.Errorf("the filter is %w: %w", rdb.ErrUnsupported, ErrTooLarge)
	case !soundRate || l.modulus == 0 || !f.mayAdd(l):
		return ErrBadChunk
	}
	if len(f.layers) == 0 {
		if f.expansion > 0 { // the first layer has half of the rate that was asked for
			errorRate *= 2
		}
		f.errorRate = min(errorRate, maxErrorRate)
	}
	next := len(f.pages)
	f.addLayer(l)
	for piece := range slices.Chunk(bits, PageBytes) {
		if bytes.Count(piece, []byte{0}) < len(piece) {
			f.pages[next] = page{bytes.Clone(piece), true}
		}
		next++
	}
	f.layers[len(f.layers)-1].count = int64(min(r.number(), capacity))
	return r.err
}
