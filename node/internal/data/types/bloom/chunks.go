package bloom

import (
	"bytes"
	"encoding/binary"
	"errors"
	"iter"
	"math"
	"sort"
)

// A filter is saved and sent as numbered chunks. Chunk 1 is its header, and the
// rest are its pages in order, without those that have never been written.
//
// The header is little-endian 64-bit words: a version, the error rate and the
// expansion, then the capacity, count, bytes and probes of each layer. A filter with layers
// from RedisBloom has version 2, in which each layer also has its modulus.
const (
	// HeaderChunk is the number of the header.
	HeaderChunk    = 1
	firstPageChunk = 2

	headerVersion, adoptedVersion = 1, 2
	fixedWords, layerWords        = 3, 4
)

// ErrBadChunk reports a chunk that is not one of the filter's.
var ErrBadChunk = errors.New("received bad data")

// Chunks yields the chunks whose numbers are above after. Their bytes are borrowed.
func (f *Filter) Chunks(after int64) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		if after < HeaderChunk && !yield(HeaderChunk, f.header()) {
			return
		}
		for i := max(after, HeaderChunk) - HeaderChunk; i < int64(len(f.pages)); i++ {
			if bits := f.pages[i].bits; bits != nil && !yield(firstPageChunk+i, bits) {
				return
			}
		}
	}
}

func (f *Filter) header() (header []byte) {
	words := []int64{headerVersion, int64(math.Float64bits(f.errorRate)), f.expansion}
	if f.Adopted() {
		words[0] = adoptedVersion
	}
	for _, l := range f.layers {
		if words = append(words, l.capacity, l.count, l.bytes, int64(l.probes)); f.Adopted() {
			words = append(words, l.modulus)
		}
	}
	for _, word := range words {
		header = binary.LittleEndian.AppendUint64(header, uint64(word))
	}
	return header
}

// FromHeader returns a filter that lacks its pages.
func FromHeader(header []byte) (*Filter, error) {
	wantedVersion, words := int64(headerVersion), layerWords
	if len(header) > 0 && header[0] == adoptedVersion {
		wantedVersion, words = adoptedVersion, layerWords+1
	}
	layers := (len(header)/8 - fixedWords) / words
	if layers < 1 || layers > MaxLayers || len(header) != 8*(fixedWords+layers*words) {
		return nil, ErrBadChunk
	}
	next := func() (word int64) {
		word, header = int64(binary.LittleEndian.Uint64(header)), header[8:]
		return word
	}
	version := next()
	f := &Filter{errorRate: math.Float64frombits(uint64(next())), expansion: next()}
	if soundRate := f.errorRate > 0 && f.errorRate <= maxErrorRate; version != wantedVersion || !soundRate || f.expansion < 0 {
		return nil, ErrBadChunk
	}
	for range layers {
		l := layer{capacity: next(), count: next(), bytes: next(), probes: probesOf(uint64(next()))}
		if version == adoptedVersion {
			l.modulus = next()
		}
		if !f.mayAdd(l) {
			return nil, ErrBadChunk
		}
		f.addLayer(l)
	}
	return f, nil
}

// probesOf leaves a number that is too high for mayAdd to refuse.
func probesOf(stored uint64) int32 { return int32(min(stored, maxProbes+1)) }

// mayAdd checks a layer that comes from outside.
func (f *Filter) mayAdd(l layer) bool {
	maxCapacity := 8 * l.bytes
	if l.modulus != 0 {
		maxCapacity = maxAdoptedCapacity
		if len(f.layers) > 0 && f.layers[len(f.layers)-1].modulus == 0 {
			return false
		}
	}
	return l.bytes >= 1 && l.bytes <= MaxBytes-f.bytes && l.probes >= 1 && l.probes <= maxProbes && l.modulus >= 0 && l.modulus <= 8*l.bytes &&
		l.capacity >= 1 && l.capacity <= maxCapacity && l.count >= 0 && l.count <= l.capacity
}

// LoadPage copies a chunk other than the header into the filter.
func (f *Filter) LoadPage(chunk int64, data []byte) error {
	if chunk < firstPageChunk || chunk-firstPageChunk >= int64(len(f.pages)) {
		return ErrBadChunk
	}
	i := int(chunk - firstPageChunk)
	l := &f.layers[sort.Search(len(f.layers), func(n int) bool { return int(f.layers[n].firstPage) > i })-1]
	if len(data) != l.pageLength(i-int(l.firstPage)) {
		return ErrBadChunk
	}
	f.pages[i] = page{bytes.Clone(data), true}
	return nil
}
