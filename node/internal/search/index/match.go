package index

import (
	"cmp"
	"errors"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/node/internal/search/query"
	"github.com/slotd/slotd/node/internal/search/vector"
)

// maxMatchedBytes bounds the sets that a search keeps for its scores.
const maxMatchedBytes = 512 << 20

// run is the state of one search. The sets that it makes may be the index's own, so none is ever changed.
type run struct {
	*Index
	keys Keys
	// matched has what each node has matched, if scores are wanted.
	matched      map[*query.Node]*roaring.Bitmap
	expansions   map[*query.Node][][]*term
	expanded     int
	distances    map[*query.Vector]map[uint32]float32
	matchedBytes uint64
	steps        int
	err          error
}

// proceed counts a small step of work, and reports whether to go on.
func (r *run) proceed() bool {
	if r.steps++; r.steps%32 == 0 && r.err == nil {
		r.err = r.keys.Pause()
	}
	return r.err == nil
}

// match returns those of some documents that meet a condition.
func (r *run) match(n *query.Node, among *roaring.Bitmap) (found *roaring.Bitmap) {
	if r.err == nil {
		r.err = r.keys.Pause()
	}
	if r.err != nil || among.IsEmpty() {
		return roaring.New()
	}
	switch n.Kind {
	case query.All:
		found = among
	case query.And:
		found = r.matchAll(n, among)
	case query.Or:
		found = r.matchAny(n, among)
	case query.Not:
		found = roaring.AndNot(among, r.match(n.Children[0], among))
	case query.Optional:
		if found = among; r.matched != nil || r.distances != nil {
			r.match(n.Children[0], among)
		}
	case query.Term:
		found = r.intersect(documentsOf(slices.Concat(r.expand(n)...)), among)
	default:
		found = r.matchField(n, among)
	}
	if r.matched != nil {
		if r.matched[n], r.matchedBytes = found, r.matchedBytes+found.GetSizeInBytes(); r.matchedBytes > maxMatchedBytes {
			r.err = errors.New("The query has too many parts to rank: sort it, or make it shorter")
		}
	}
	return found
}

func (r *run) intersect(docs, among *roaring.Bitmap) *roaring.Bitmap {
	if among == &r.all {
		return docs
	}
	return roaring.And(docs, among)
}

// matchAll lets the cheap conditions narrow the candidates for the others.
func (r *run) matchAll(n *query.Node, among *roaring.Bitmap) *roaring.Bitmap {
	cost := func(n *query.Node) int {
		return slices.Index([]query.Kind{query.Range, query.Circle, query.Not, query.VectorRange, query.Optional}, n.Kind)
	}
	for _, child := range slices.SortedStableFunc(slices.Values(n.Children), func(a, b *query.Node) int { return cmp.Compare(cost(a), cost(b)) }) {
		among = r.match(child, among)
	}
	if n.Slop == query.AnySlop && !n.InOrder {
		return among
	}
	near := roaring.New()
	among.Iterate(func(doc uint32) bool {
		if isNear(r.positionsOfChildren(n, doc), n.Slop, n.InOrder) {
			near.Add(doc)
		}
		return r.proceed()
	})
	return near
}

func (r *run) matchAny(n *query.Node, among *roaring.Bitmap) *roaring.Bitmap {
	const maxSets = 64
	var sets []*roaring.Bitmap
	for _, child := range n.Children {
		if sets = append(sets, r.match(child, among)); len(sets) == maxSets {
			sets = append(sets[:0], union(sets))
		}
	}
	return union(sets)
}

func (r *run) matchField(n *query.Node, among *roaring.Bitmap) *roaring.Bitmap {
	if n.Kind == query.Nothing || n.Fields[0].NoIndex {
		return roaring.New()
	}
	switch f := r.fields[n.Fields[0].Number]; n.Kind {
	case query.Range:
		return f.numbers.between(n.Min, n.Max, among)
	case query.Circle:
		return f.numbers.inArea(n.Area, among)
	case query.Missing:
		return r.intersect(&f.missing, among)
	default:
		var docs []uint32
		for _, hit := range r.searchVectors(n.Vector, false, among) {
			docs = append(docs, hit.Doc)
		}
		return sortedSet(docs, among)
	}
}

func (r *run) searchVectors(v *query.Vector, isKNN bool, among *roaring.Bitmap) (hits []vector.Hit) {
	f := r.fields[v.Field.Number]
	keys, search := vectorKeys{r.keys, r.Index, f.Identifier}, vector.Search{Target: v.Target, EF: v.EF, Exact: v.Exact}
	if among != &r.all {
		search.Allowed = among
	}
	if r.err != nil {
		return nil
	}
	if isKNN {
		hits, r.err = f.vectors.Nearest(keys, search, v.K)
	} else {
		hits, r.err = f.vectors.Within(keys, search, v.Radius, v.Epsilon)
	}
	if v.As != "" && r.distances != nil {
		byDoc := make(map[uint32]float32, len(hits))
		for _, hit := range hits {
			byDoc[hit.Doc] = hit.Distance
		}
		r.distances[v] = byDoc
	}
	return hits
}
