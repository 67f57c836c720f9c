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
// expansion, then the capacity, count, bytes and probes of each layer.
const (
	// HeaderChunk is the number of the header.
	HeaderChunk    = 1
	firstPageChunk = 2

	headerVersion          = 1
	fixedWords, layerWords = 3, 4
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
	for _, l := range f.layers {
		words = append(words, l.capacity, l.count, l.bytes, l.probes)
	}
	for _, word := range words {
		header = binary.LittleEndian.AppendUint64(header, uint64(word))
	}
	return header
}

// FromHeader returns a filter that lacks its pages.
func FromHeader(header []byte) (*Filter, error) {
	layers := (len(header)/8 - fixedWords) / layerWords
	if layers < 1 || layers > MaxLayers || len(header) != 8*(fixedWords+layers*layerWords) {
		return nil, ErrBadChunk
	}
	next := func() (word int64) {
		word, header = int64(binary.LittleEndian.Uint64(header)), header[8:]
		return word
	}
	version := next()
	f := &Filter{errorRate: math.Float64frombits(uint64(next())), expansion: next()}
	if soundRate := f.errorRate > 0 && f.errorRate <= maxErrorRate; version != headerVersion || !soundRate || f.expansion < 0 {
		return nil, ErrBadChunk
	}
	for range layers {
		l := layer{capacity: next(), count: next(), bytes: next(), probes: next()}
		if l.bytes < 1 || l.bytes > MaxBytes-f.bytes || l.probes < 1 || l.probes > maxProbes ||
			l.capacity < 1 || l.capacity > 8*l.bytes || l.count < 0 || l.count > l.capacity {
			return nil, ErrBadChunk
		}
		f.addLayer(l)
	}
	return f, nil
}

// LoadPage copies a chunk other than the header into the filter.
func (f *Filter) LoadPage(chunk int64, data []byte) error {
	if chunk < firstPageChunk || chunk-firstPageChunk >= int64(len(f.pages)) {
		return ErrBadChunk
	}
	i := int(chunk - firstPageChunk)
	l := &f.layers[sort.Search(len(f.layers), func(n int) bool { return f.layers[n].firstPage > i })-1]
	if len(data) != l.pageLength(i-l.firstPage) {
		return ErrBadChunk
	}
	f.pages[i] = page{bytes.Clone(data), true}
	return nil
}
