package index

import (
	"iter"
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/node/internal/search/schema"
	"github.com/slotd/slotd/node/internal/search/text"
)

const (
	// valueGap is the positions between two values, which keeps a phrase from spanning them.
	valueGap = 100
	// maxFew is the most documents that a term keeps in a plain list.
	maxFew = 64
)

// term is a word or a tag in one field.
type term struct {
	text string
	// The documents are in few, in order, until they are many.
	few    []uint32
	many   *roaring.Bitmap
	field  *field
	number uint32
}

func (t *term) add(doc uint32) {
	if t.many == nil && len(t.few) == maxFew {
		t.many, t.few = roaring.BitmapOf(t.few...), nil
	}
	if t.many != nil {
		t.many.Add(doc)
		return
	}
	at, _ := slices.BinarySearch(t.few, doc)
	t.few = slices.Insert(t.few, at, doc)
}

func (t *term) remove(doc uint32) (empty bool) {
	if t.many != nil {
		t.many.Remove(doc)
		return t.many.IsEmpty()
	}
	at, _ := slices.BinarySearch(t.few, doc)
	t.few = slices.Delete(t.few, at, at+1)
	return len(t.few) == 0
}

// documentsOf returns those that have any of some terms. The result must not be changed.
func documentsOf(terms []*term) *roaring.Bitmap {
	var few []uint32
	var sets []*roaring.Bitmap
	for _, t := range terms {
		if few = append(few, t.few...); t.many != nil {
			sets = append(sets, t.many)
		}
	}
	if len(few) > 0 {
		slices.Sort(few)
		sets = append(sets, roaring.BitmapOf(few...))
	}
	return union(sets)
}

func union(sets []*roaring.Bitmap) *roaring.Bitmap {
	if len(sets) == 1 {
		return sets[0]
	}
	return roaring.FastOr(sets...)
}

// dictionary is the terms of one field.
type dictionary struct {
	byText  map[string]*term
	ordered tree[*term]
	// byStem has the words that differ from their stems.
	byStem map[string][]*term
}

func newDictionary() *dictionary {
	return &dictionary{map[string]*term{}, newTree(func(a, b *term) bool { return a.text < b.text }), map[string][]*term{}}
}

// stem returns the key of a term in byStem, if it is there.
func (t *term) stem() (_ string, stemmed bool) {
	if t.field.Type != schema.Text || t.field.NoStem || len(t.text) < text.MinStemmed {
		return "", false
	}
	stem := text.Stem(t.text)
	return stem, stem != t.text
}

func (x *Index) termFor(f *field, word string) *term {
	if t := f.terms.byText[word]; t != nil {
		return t
	}
	t := &term{text: strings.Clone(word), field: f, number: uint32(len(x.terms))}
	if last := len(x.freeTerms) - 1; last >= 0 {
		t.number, x.freeTerms = x.freeTerms[last], x.freeTerms[:last]
		x.terms[t.number] = t
	} else {
		x.terms = append(x.terms, t)
	}
	f.terms.byText[t.text] = t
	f.terms.ordered.Set(t)
	if stem, stemmed := t.stem(); stemmed {
		f.terms.byStem[stem] = append(f.terms.byStem[stem], t)
	}
	x.bytes += termBytes + len(word)
	return t
}

func (x *Index) dropTerm(t *term) {
	d := t.field.terms
	delete(d.byText, t.text)
	d.ordered.Delete(t)
	if stem, stemmed := t.stem(); stemmed {
		if d.byStem[stem] = slices.DeleteFunc(d.byStem[stem], func(other *term) bool { return other == t }); len(d.byStem[stem]) == 0 {
			delete(d.byStem, stem)
		}
	}
	x.terms[t.number], x.freeTerms = nil, append(x.freeTerms, t.number)
	x.bytes -= termBytes + len(t.text)
}

// occurrences collects those of one document.
type occurrences struct {
	list     []uint64
	position uint32
}

func (o *occurrences) add(t *term, position uint32) {
	o.list = append(o.list, uint64(t.number)<<32|uint64(position))
}

func (x *Index) addWords(f *field, value string, found *occurrences) {
	if found.position += valueGap; value == "" && f.IndexEmpty {
		found.add(x.termFor(f, ""), found.position)
	}
	for word := range text.Words(value) {
		if !x.schema.StopWords[word] {
			found.position++
			found.add(x.termFor(f, word), found.position)
		}
	}
}

func (x *Index) addTags(f *field, value string, found *occurrences) {
	add := func(tag string) {
		if !f.CaseSensitive {
			tag = text.Fold(tag)
		}
		if tag != "" || f.IndexEmpty {
			found.add(x.termFor(f, tag), 0)
		}
	}
	if f.Separator == "" {
		add(value)
		return
	}
	for tag := range strings.SplitSeq(value, f.Separator) {
		add(strings.Trim(tag, " \t\n\v\f\r"))
	}
}

// termsOf yields a document's terms, with how often each occurs.
func (x *Index) termsOf(doc uint32) iter.Seq2[*term, int] {
	return func(yield func(*term, int) bool) {
		for rest := x.occurrences.get(doc); len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n]>>32 == rest[0]>>32 {
				n++
			}
			if !yield(x.terms[rest[0]>>32], n) {
				return
			}
			rest = rest[n:]
		}
	}
}

// occurrencesOf returns those of a term in a document.
func (x *Index) occurrencesOf(t *term, doc uint32) []uint64 {
	all := x.occurrences.get(doc)
	from, _ := slices.BinarySearch(all, uint64(t.number)<<32)
	to := from
	for to < len(all) && uint32(all[to]>>32) == t.number {
		to++
	}
	return all[from:to]
}

// post enters a document under its terms.
func (x *Index) post(id uint32) {
	doc := &x.docs[id]
	for t, n := range x.termsOf(id) {
		if t.add(id); t.field.Type == schema.Text {
			weighted := float32(t.field.Weight) * float32(n)
			doc.length, doc.mostFrequent = doc.length+weighted, max(doc.mostFrequent, weighted)
		}
		x.records, x.bytes = x.records+1, x.bytes+postingBytes
	}
	count := len(x.occurrences.get(id))
	x.offsets += count
	x.totalLength, x.bytes = x.totalLength+float64(doc.length), x.bytes+8*count
}

func (x *Index) unpost(id uint32) {
	doc := &x.docs[id]
	for t := range x.termsOf(id) {
		if t.remove(id) {
			x.dropTerm(t)
		}
		x.records, x.bytes = x.records-1, x.bytes-postingBytes
	}
	count := len(x.occurrences.get(id))
	x.offsets -= count
	x.totalLength, x.bytes = x.totalLength-float64(doc.length), x.bytes-8*count
	x.occurrences.set(id, nil)
	doc.length, doc.mostFrequent = 0, 0
}
