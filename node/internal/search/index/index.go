// Package index holds one node's part of a search index in memory, and finds documents in it.
//
// A document has a number, which it keeps through changes and which is reused
// once it is gone. Sets of documents are compressed bitmaps of these numbers.
// A document also lists its own terms, so it leaves nothing behind when it is removed.
//
// Searches may run beside each other, but not beside a change.
package index

import (
	"cmp"
	"math"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/node/internal/search/schema"
	"github.com/slotd/slotd/node/internal/search/text"
	"github.com/slotd/slotd/node/internal/search/vector"
	"github.com/slotd/slotd/slots"
)

// What the parts of an index take, with their shares of the maps and trees that hold them.
const (
	documentBytes = 76
	termBytes     = 150
	postingBytes  = 3
	numberBytes   = 32
	dueBytes      = 28
)

// Keys gives one goroutine the vectors that lie in keys. See vector.Keys.
type Keys interface {
	Lock(slots.Slot) (unmoved bool)
	Unlock(slots.Slot)
	// HashField returns a field of a hash in the locked slot, or nil.
	HashField(key, field string) []byte
	Pause() error
}

// document has no pointers: see docLists.
type document struct {
	digest uint64
	due    int64
	// length and mostFrequent count words by the weights of their fields.
	length, mostFrequent, score float32
	slot                        slots.Slot
}

type deadline struct {
	at  int64
	key string
}

type field struct {
	*schema.Field
	terms   *dictionary
	numbers *numbers
	vectors *vector.Index
	missing roaring.Bitmap
	sorted  []string // for each document, if it is sortable text
	// hasSorted tells an empty string there from none.
	hasSorted roaring.Bitmap
}

// Index is the documents of one schema.
type Index struct {
	schema *schema.Schema
	fields []*field
	docs   []document
	byKey  keyTable
	all    roaring.Bitmap
	free   []uint32
	// perSlot counts the documents of the slots in populated.
	perSlot   map[slots.Slot]int32
	populated slots.Set
	deadlines tree[deadline]
	// refusedDue has the deadlines of keys that are out of the index for a Failure, which an expiring field may end.
	refusedDue map[string]int64

	// occurrences has, for each document, a term's number above each of its positions, in order.
	occurrences      docLists[uint64]
	terms            []*term
	freeTerms        []uint32
	totalLength      float64
	records, offsets int
	bytes            int // without the vectors
}

// New returns an empty index.
func New(s *schema.Schema) *Index {
	x := &Index{schema: s, byKey: newKeyTable(), perSlot: map[slots.Slot]int32{}, refusedDue: map[string]int64{}}
	x.deadlines = newTree(func(a, b deadline) bool { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.key, b.key)) < 0 })
	for _, definition := range s.Fields {
		f := &field{Field: definition}
		switch f.Type {
		case schema.Text, schema.Tag:
			f.terms = newDictionary()
		case schema.Numeric, schema.Geo:
			f.numbers = newNumbers()
		case schema.Vector:
			f.vectors = vector.New(f.Vector)
		}
		x.fields = append(x.fields, f)
	}
	return x
}

// Stats is the size of an index.
type Stats struct {
	// Records counts each term of each document, and Offsets each of their occurrences.
	Documents, Terms, Records, Offsets int
	Bytes, VectorBytes                 int
	// Unlinked is how many vectors have yet to enter a graph.
	Vectors, Unlinked int
}

// Stats returns the size of the index.
func (x *Index) Stats() Stats {
	s := Stats{Documents: x.byKey.len(), Terms: len(x.terms) - len(x.freeTerms), Records: x.records, Offsets: x.offsets}
	for _, f := range x.fields {
		if v := f.vectors; v != nil {
			s.VectorBytes, s.Vectors, s.Unlinked = s.VectorBytes+v.Bytes(), s.Vectors+v.Len(), s.Unlinked+v.Unlinked()
		}
	}
	s.Bytes = x.bytes + s.VectorBytes
	return s
}

// NextDue returns the earliest time at which a document changes by expiry, or math.MaxInt64.
func (x *Index) NextDue() int64 {
	if first, found := x.deadlines.Min(); found {
		return first.at
	}
	return math.MaxInt64
}

// Overdue returns up to n keys in which something has expired.
func (x *Index) Overdue(nowMillis int64, n int) (keys []string) {
	x.deadlines.Scan(func(d deadline) bool {
		if d.at < nowMillis {
			keys = append(keys, d.key)
		}
		return d.at < nowMillis && len(keys) < n
	})
	return keys
}

func (x *Index) setDue(key string, old, at int64) {
	if old != at && old != 0 {
		x.deadlines.Delete(deadline{old, key})
		x.bytes -= dueBytes + len(key)
	}
	if old != at && at != 0 {
		x.deadlines.Set(deadline{at, key})
		x.bytes += dueBytes + len(key)
	}
}

// Put adds a document, or replaces the one with its key.
func (x *Index) Put(d *Document) {
	if d.Failure != nil {
		if x.Delete(d.Key); d.Due != 0 {
			x.refusedDue[d.Key] = d.Due
			x.setDue(d.Key, 0, d.Due)
		}
		return
	}
	id, exists := x.byKey.find(d.Key)
	if !exists {
		x.forgetRefused(d.Key)
		id = x.allocate(d)
	}
	doc := &x.docs[id]
	x.setDue(d.Key, doc.due, d.Due)
	if doc.due = d.Due; !exists || doc.digest != d.Digest {
		x.clearValues(id)
		x.addValues(id, d)
	}
	for i, f := range x.fields {
		if f.vectors != nil {
			f.vectors.Set(id, d.Slot, d.values[i].vectors)
		}
	}
}

func (x *Index) forgetRefused(key string) {
	x.setDue(key, x.refusedDue[key], 0)
	delete(x.refusedDue, key)
}

func (x *Index) allocate(d *Document) (id uint32) {
	if last := len(x.free) - 1; last >= 0 {
		id, x.free = x.free[last], x.free[:last]
	} else {
		id, x.docs = uint32(len(x.docs)), append(x.docs, document{})
	}
	x.docs[id] = document{slot: d.Slot}
	x.byKey.add(d.Key, id)
	x.all.Add(id)
	x.perSlot[d.Slot]++
	x.populated.Add(d.Slot)
	x.bytes += documentBytes + len(d.Key)
	return id
}

// Delete removes the document with a key, if there is one.
func (x *Index) Delete(key string) {
	id, exists := x.byKey.find(key)
	if !exists {
		x.forgetRefused(key)
		return
	}
	if x.byKey.len() == 1 && len(x.refusedDue) == 0 { // tables do not shrink otherwise
		*x = *New(x.schema)
		return
	}
	doc := &x.docs[id]
	x.clearValues(id)
	for _, f := range x.fields {
		if f.vectors != nil {
			f.vectors.Set(id, doc.slot, nil)
		}
	}
	x.setDue(key, doc.due, 0)
	if x.perSlot[doc.slot]--; x.perSlot[doc.slot] == 0 {
		x.populated.Remove(doc.slot)
	}
	x.byKey.remove(key, id)
	x.all.Remove(id)
	*doc, x.free, x.bytes = document{}, append(x.free, id), x.bytes-documentBytes-len(key)
}

func (x *Index) addValues(id uint32, d *Document) {
	doc := &x.docs[id]
	doc.digest, doc.score = d.Digest, float32(d.score)
	var found occurrences
	for i, f := range x.fields {
		v := &d.values[i]
		if !v.present && f.IndexMissing {
			f.missing.Add(id)
		}
		if f.numbers != nil {
			f.numbers.add(id, v.numbers)
			x.bytes += numberBytes * len(v.numbers)
		}
		if f.Sortable && len(v.texts) > 0 {
			x.setSorted(f, id, v.texts[0])
		}
		for _, value := range v.texts {
			switch {
			case f.NoIndex:
			case f.Type == schema.Tag:
				x.addTags(f, value, &found)
			default:
				x.addWords(f, value, &found)
			}
		}
	}
	slices.Sort(found.list)
	x.occurrences.set(id, slices.Compact(found.list))
	x.post(id)
}

func (x *Index) setSorted(f *field, id uint32, value string) {
	if f.SortsFolded() {
		value = text.Fold(value)
	}
	for int(id) >= len(f.sorted) {
		f.sorted = append(f.sorted, "")
	}
	f.sorted[id], x.bytes = value, x.bytes+stringBytes(value)
	f.hasSorted.Add(id)
}

func stringBytes(s string) int { return 16 + len(s) }

func (x *Index) clearValues(id uint32) {
	x.unpost(id)
	for _, f := range x.fields {
		if f.missing.Remove(id); f.numbers != nil {
			x.bytes -= numberBytes * f.numbers.remove(id)
		}
		if f.hasSorted.CheckedRemove(id) {
			x.bytes -= stringBytes(f.sorted[id])
			f.sorted[id] = ""
		}
	}
}

// HasWork reports whether Build has anything to do.
func (x *Index) HasWork() bool {
	return slices.ContainsFunc(x.fields, func(f *field) bool { return f.vectors != nil && f.vectors.HasWork() })
}

// Build takes a short step in each graph that has work.
func (x *Index) Build(keys Keys) error {
	for _, f := range x.fields {
		if f.vectors != nil && f.vectors.HasWork() {
			if err := f.vectors.Build(vectorKeys{keys, x, f.Identifier}); err != nil {
				return err
			}
		}
	}
	return nil
}

// vectorKeys is Keys as a vector.Keys.
type vectorKeys struct {
	Keys
	index *Index
	field string
}

func (k vectorKeys) Find(doc uint32) []byte { return k.HashField(k.index.byKey.keyOf(doc), k.field) }
