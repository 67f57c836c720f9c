package store

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/slots"
)

// A segment is an ordered hash table: an array of words, each zero or naming an
// entry, in which the entries stand in order of their hashes. A hash's home is
// its proportional place in the array. An entry is at its home or after it,
// with no zero between, and the last word is always zero.
//
// The order has three uses. A lookup stops at the first greater hash, so a miss
// is as quick as a hit. Resizing is one sequential pass that touches no entry,
// as the words hold the hashes. And a hash is a position that survives every
// resize, so it serves as the cursor of SCAN.

// word is, from the top bit down: the hash, whether the entry has an expiry, and its Ref.
type word = uint64

const (
	hashBits    = 64 - hashShift
	hashShift   = arena.RefBits + 1
	hashLimit   = 1 << hashBits
	expiringBit = 1 << arena.RefBits
	refMask     = expiringBit - 1
)

func hashOf(w word) uint32   { return uint32(w >> hashShift) }
func refOf(w word) arena.Ref { return arena.Ref(w & refMask) }

const (
	wordBytes = 8
	// maxSegmentWords bounds the work of any one resize.
	maxSegmentWords = 2048
	// firstLength fits one key, which is all that most tables of a sparse database ever have.
	firstLength = 2
	never       = math.MaxInt64
)

// span locates a segment's array in one integer, which a prefetch can load
// without a lock: its Ref, its length, and its depth, the number of leading
// bits that its hashes share. The zero span has no array.
type span uint64

const (
	depthShift  = arena.RefBits
	lengthShift = depthShift + 5
)

func makeSpan(ref arena.Ref, length int, depth uint) span {
	return span(uint64(ref) | uint64(depth)<<depthShift | uint64(length)<<lengthShift)
}

func (s span) ref() arena.Ref { return arena.Ref(s & refMask) }
func (s span) depth() uint    { return uint(s>>depthShift) & 31 }
func (s span) length() int    { return int(s >> lengthShift) }

// homes leaves room at the end for the entries that the last homes displace.
func (s span) homes() int { return s.length() - 1 - min(s.length()/16, 16) }

func (s span) home(hash uint32) int {
	return int(uint64(hash<<s.depth()%hashLimit) * uint64(s.homes()) >> hashBits)
}

// end returns the first hash past the segment that holds the given one.
func (s span) end(hash uint32) uint32 { return hash | (hashLimit-1)>>s.depth() + 1 }

type segment struct {
	location atomic.Uint64 // a span
	// due is no later than the earliest expiry in the segment, and is never only if there is none.
	due   atomic.Int64
	count int32
	// These belong to the table of which this is the root, and fill padding here.
	slot     slots.Slot
	epoch    bool
	captured bool // a snapshot has yet to read some of the table
}

func (seg *segment) span() span { return span(seg.location.Load()) }

// A segment is built 80% full, and rebuilt above 90% or below 25%.
func lengthFor(count int) int { return count*5/4 + 3 }

func (seg *segment) overloaded() bool { return int(seg.count)*10 >= seg.span().homes()*9 }
func (seg *segment) sparse() bool     { return int(seg.count)*4 < seg.span().homes()-8 }

func (seg *segment) noteExpiry(at int64) {
	if at = min(at, never-1); at < seg.due.Load() {
		seg.due.Store(at)
	}
}

func (s *Store) words(sp span) []word { return s.arena.Words(sp.ref(), sp.length()) }

// seek returns the index of the first word that has at least the given hash, or is zero.
// If words has none, as when it is read without the lock, that is its length.
func seek(words []word, sp span, hash uint32) int {
	// Less one, a zero is the greatest of words.
	i, bound := sp.home(hash), max(uint64(hash)<<hashShift, 1)-1
	// How far an entry is from home cannot be predicted, so the first few are counted without branches.
	for ; i+8 <= len(words); i += 8 {
		w := (*[8]word)(words[i:])
		passed := below(w[0], bound) | below(w[1], bound)<<1 | below(w[2], bound)<<2 | below(w[3], bound)<<3 |
			below(w[4], bound)<<4 | below(w[5], bound)<<5 | below(w[6], bound)<<6 | below(w[7], bound)<<7
		if passed != 0xff {
			return i + bits.TrailingZeros64(^passed)
		}
	}
	for i < len(words) && words[i]-1 < bound {
		i++
	}
	return i
}

func below(w word, bound uint64) uint64 {
	_, borrow := bits.Sub64(w-1, bound, 0)
	return borrow
}

// locate returns the index of the word that names the same entry as target.
func locate(words []word, sp span, target word) int {
	i := sp.home(hashOf(target))
	for refOf(words[i]) != refOf(target) {
		i++
	}
	return i
}

// insertWord reports false if the entries to be displaced have no room.
func insertWord(words []word, sp span, w word) bool {
	at := seek(words, sp, hashOf(w))
	gap := at
	for words[gap] != 0 {
		gap++
	}
	if gap == len(words)-1 {
		return false
	}
	copy(words[at+1:gap+1], words[at:gap])
	words[at] = w
	return true
}

func removeWord(words []word, sp span, w word) {
	i := locate(words, sp, w)
	for ; words[i+1] != 0 && sp.home(hashOf(words[i+1])) <= i; i++ {
		words[i] = words[i+1]
	}
	words[i] = 0
}

// buildSpan returns a new array of at least the given length that holds the
// entries of the sources, which are in order.
func (w *Worker) buildSpan(length int, depth uint, sources ...[]word) span {
	for ; ; length += length/4 + 1 {
		length = arena.BlockSize(length*wordBytes) / wordBytes
		sp := makeSpan(w.heap.Alloc(length*wordBytes), length, depth)
		if spread(w.store.words(sp), sp, sources) {
			return sp
		}
		w.freeSpan(sp)
	}
}

func spread(words []word, sp span, sources [][]word) (fits bool) {
	clear(words)
	next := 0
	for _, source := range sources {
		for _, w := range source {
			if w == 0 {
				continue
			}
			if next = max(next, sp.home(hashOf(w))); next == len(words)-1 {
				return false
			}
			words[next] = w
			next++
		}
	}
	return true
}

func (w *Worker) freeSpan(sp span) { w.heap.Free(sp.ref(), sp.length()*wordBytes) }

func countWords(words []word) (n int32) {
	for _, w := range words {
		if w != 0 {
			n++
		}
	}
	return n
}
