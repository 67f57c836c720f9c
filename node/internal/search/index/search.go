package index

import (
	"cmp"
	"math"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/internal/top"
	"github.com/slotd/slotd/node/internal/search/query"
	"github.com/slotd/slotd/node/internal/search/schema"
	"github.com/slotd/slotd/slots"
)

// Request is a search of one index.
type Request struct {
	Query *query.Query
	// Slots, unless nil, are the only ones whose documents count. Likewise Only for keys.
	Slots        *slots.Set
	Only, Except []string
	// Listed, unless nil, are slots for whose matches the result has the keys.
	Listed *slots.Set

	// Scorer is empty if no scores are wanted.
	Scorer Scorer
	// The hits are in the order of a field that CanSort, or of a distance, or else of their scores.
	// Those of KNN are always the nearest first.
	SortField    *schema.Field
	SortDistance *query.Vector
	Descending   bool
	Limit        int
}

// CanSort reports whether the index has what it takes to sort by a field.
func CanSort(f *schema.Field) bool {
	return f.Type == schema.Numeric || f.Sortable && (f.Type == schema.Text || f.Type == schema.Tag)
}

// Hit is a document that has matched.
type Hit struct {
	Key    string
	Slot   slots.Slot
	Digest uint64
	Score  float64
	// Values has each of the query's Distances, and then the value that is sorted by, if any.
	Values []expr.Value
}

// Result is the first Limit hits of Total.
type Result struct {
	Total  int
	Hits   []Hit
	Listed []string
}

type ranked struct {
	doc   uint32
	score float64
	value expr.Value
}

// Search finds documents.
func (x *Index) Search(keys Keys, request *Request) (Result, error) {
	q, r := request.Query, &run{Index: x, keys: keys}
	if request.Scorer != "" && q.HasText {
		r.matched = map[*query.Node]*roaring.Bitmap{}
	}
	if len(q.Distances) > 0 {
		r.distances = map[*query.Vector]map[uint32]float32{}
	}
	docs := r.match(q.Filter, x.candidates(request))
	var first []ranked
	if q.KNN != nil {
		docs, first = r.nearest(request, docs)
	} else {
		first = r.rank(request, docs)
	}
	if r.err != nil {
		return Result{}, r.err
	}
	result := Result{Total: int(docs.GetCardinality()), Hits: make([]Hit, len(first))}
	for i, item := range first {
		doc := &x.docs[item.doc]
		result.Hits[i] = Hit{Key: x.byKey.keyOf(item.doc), Slot: doc.slot, Digest: doc.digest, Score: item.score}
	}
	r.addValues(request, first, result.Hits)
	if request.Listed != nil {
		docs.Iterate(func(id uint32) bool {
			if request.Listed.Has(x.docs[id].slot) {
				result.Listed = append(result.Listed, x.byKey.keyOf(id))
			}
			return true
		})
	}
	return result, nil
}

func (x *Index) candidates(request *Request) *roaring.Bitmap {
	docs := &x.all
	if request.Only != nil {
		docs = x.withKeys(request.Only)
	}
	if len(request.Except) > 0 {
		docs = roaring.AndNot(docs, x.withKeys(request.Except))
	}
	if request.Slots == nil {
		return docs
	}
	foreign := x.populated
	if foreign.RemoveAll(request.Slots); foreign.IsEmpty() {
		return docs
	}
	words := make([]uint64, len(x.docs)/64+1)
	for id := range x.docs {
		if !foreign.Has(x.docs[id].slot) {
			words[id/64] |= 1 << (id % 64)
		}
	}
	return roaring.And(docs, roaring.FromDense(words, false))
}

func (x *Index) withKeys(keys []string) *roaring.Bitmap {
	docs := roaring.New()
	for _, key := range keys {
		if id, exists := x.byKey.find(key); exists {
			docs.Add(id)
		}
	}
	return docs
}

func (r *run) nearest(request *Request, among *roaring.Bitmap) (docs *roaring.Bitmap, first []ranked) {
	hits := r.searchVectors(request.Query.KNN, true, among)
	ids := make([]uint32, len(hits))
	for i, hit := range hits {
		ids[i] = hit.Doc
	}
	slices.Sort(ids)
	docs, first = roaring.BitmapOf(ids...), make([]ranked, min(len(hits), request.Limit))
	var scores []float64
	if request.Scorer != "" {
		scores = r.scores(request.Query, request.Scorer, docs)
	}
	for i := range first {
		if first[i] = (ranked{doc: hits[i].Doc, value: r.sortValue(request, hits[i].Doc)}); scores != nil {
			at, _ := slices.BinarySearch(ids, hits[i].Doc)
			first[i].score = scores[at]
		}
	}
	return docs, first
}

func (r *run) rank(request *Request, docs *roaring.Bitmap) (first []ranked) {
	if request.Limit == 0 {
		return nil
	}
	byValue := request.SortField != nil || request.SortDistance != nil
	byScore := request.Scorer != "" && (request.Query.HasText || r.schema.ScoreField != nil)
	if !byValue && !byScore { // the first in any order will do
		docs.Iterate(func(id uint32) bool {
			first = append(first, ranked{doc: id})
			return len(first) < request.Limit && r.proceed()
		})
		if request.Scorer != "" && request.Scorer != Hamming {
			for i := range first {
				first[i].score = r.schema.Score
			}
		}
		return first
	}
	var scores []float64
	if request.Scorer != "" {
		scores = r.scores(request.Query, request.Scorer, docs)
	}
	best := top.New(request.Limit, func(a, b ranked) int {
		if byValue {
			return expr.Order(&a.value, &b.value, request.Descending)
		}
		return cmp.Compare(b.score, a.score)
	})
	docs.Iterate(func(id uint32) bool {
		item := ranked{doc: id, value: r.sortValue(request, id)}
		if scores != nil {
			item.score, scores = scores[0], scores[1:]
		}
		best.Add(item)
		return r.proceed()
	})
	return best.Sorted()
}

func (r *run) sortValue(request *Request, id uint32) expr.Value {
	if request.SortField == nil {
		return r.distance(request.SortDistance, id)
	}
	switch f := r.fields[request.SortField.Number]; {
	case f.numbers != nil && f.numbers.column[id] != 0:
		return expr.NumberOf(f.numbers.column[id].float())
	case f.hasSorted.Contains(id):
		return expr.StringOf(f.sorted[id])
	}
	return expr.Value{}
}

func (r *run) distance(v *query.Vector, id uint32) expr.Value {
	if distance, found := r.distances[v][id]; found {
		return expr.NumberOf(float64(distance))
	}
	return expr.Value{}
}

func (r *run) addValues(request *Request, first []ranked, hits []Hit) {
	sorts := request.SortField != nil || request.SortDistance != nil
	width := len(request.Query.Distances)
	if sorts {
		width++
	}
	values := make([]expr.Value, 0, width*len(first))
	for i, item := range first {
		for _, v := range request.Query.Distances {
			values = append(values, r.distance(v, item.doc))
		}
		if sorts {
			values = append(values, item.value)
		}
		hits[i].Values = slices.Clip(values[i*width:])
	}
}

// Matches reports whether a hit's document, which borrows no vector, still passes a query's filter, at the hit's distances.
func Matches(keys Keys, s *schema.Schema, q *query.Query, d *Document, hit *Hit) (bool, error) {
	x := New(s)
	x.Put(d)
	now, err := x.Search(keys, &Request{Query: q, Limit: 1})
	return len(now.Hits) > 0 && slices.EqualFunc(now.Hits[0].Values, hit.Values[:len(q.Distances)], isSameDistance), err
}

// isSameDistance allows for rounding, which differs between a vector in its key and a copy.
func isSameDistance(a, b expr.Value) bool {
	const tolerance = 1e-5
	return a.Kind == b.Kind && (cmp.Compare(a.Number, b.Number) == 0 || math.Abs(a.Number-b.Number) < tolerance)
}
