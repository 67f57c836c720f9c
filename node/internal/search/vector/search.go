package vector

import (
	"math"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
)

// visitsPerCandidate is about how many distances a search of the graph computes for each unit of EF.
const visitsPerCandidate = 16

// batchSize is how many vectors are compared between two pauses.
const batchSize = 32

// Search says what to look for.
type Search struct {
	// Target is a vector of BlobBytes.
	Target string
	// Allowed is the documents to choose from, or nil for all.
	Allowed *roaring.Bitmap
	// EF is how many candidates a search of the graph keeps.
	EF int
	// Exact has it compare with every vector.
	Exact bool
}

// Hit is a document, with the distance of its nearest vector.
type Hit struct {
	Doc      uint32
	Distance float32
}

// Nearest returns k documents, or all if there are fewer, the nearest first.
func (x *Index) Nearest(keys Keys, s Search, k int) ([]Hit, error) {
	w := x.newWalk(keys)
	defer w.close()
	for wanted := k; k > 0; wanted *= 2 { // a document may have several vectors
		found, err := w.search(s, wanted, infinity)
		if hits := x.hitsOf(found); err != nil || len(hits) >= k || len(found) < wanted {
			return hits[:min(k, len(hits))], err
		}
	}
	return nil, nil
}

// Within returns the documents within a distance, the nearest first. A search of the
// graph widens until it has reached a share epsilon beyond that.
func (x *Index) Within(keys Keys, s Search, radius, epsilon float64) ([]Hit, error) {
	w := x.newWalk(keys)
	defer w.close()
	for wanted := s.EF; ; wanted *= 4 {
		limit := infinity
		if !x.usesGraph(s, wanted) {
			wanted, limit = math.MaxInt32, math.Nextafter32(float32(radius), infinity)
		}
		found, err := w.search(s, wanted, limit)
		if err != nil || len(found) < wanted || !(float64(found[wanted-1].distance()) <= radius*(1+epsilon)) {
			return slices.DeleteFunc(x.hitsOf(found), func(h Hit) bool { return !(h.Distance <= float32(radius)) }), err
		}
	}
}

func (x *Index) hitsOf(found []candidate) []Hit {
	hits := make([]Hit, 0, len(found))
	var several roaring.Bitmap
	for _, c := range found {
		if doc := x.nodes[c.id()].doc; x.nodes[x.first[doc]].sibling == none || several.CheckedAdd(doc) {
			hits = append(hits, Hit{doc, c.distance()})
		}
	}
	return hits
}

// usesGraph weighs comparing with all that are allowed against the graph, where a filter costs as many times more as it excludes.
func (x *Index) usesGraph(s Search, k int) bool {
	allowed := float64(x.linked)
	if s.Allowed != nil {
		allowed = min(allowed, float64(s.Allowed.GetCardinality()))
	}
	return !s.Exact && len(x.dead)*distrustShare < x.linked && allowed*allowed > float64(visitsPerCandidate*max(k, s.EF))*float64(x.linked)
}

// search returns up to k nodes, the nearest first. It may leave out those beyond limit.
func (w *walk) search(s Search, k int, limit float32) ([]candidate, error) {
	target := w.Take(append(w.target[:0], s.Target...))
	w.target, w.scale = target.data, target.scale
	if w.usesGraph(s, k) {
		found, err := w.searchGraph(s, k)
		if err != nil {
			return nil, err
		}
		if len(found) >= k {
			if !w.waiting.IsEmpty() {
				err = w.compareWaiting(s.Allowed, limit)
				found = w.sortedBest()
			}
			return found[:k], err
		}
	}
	w.best.reset(k)
	err := w.compareAll(s.Allowed, limit)
	return w.sortedBest(), err
}

// searchGraph returns the nearest nodes that it finds, with exact distances, and leaves them in the shortlist.
func (w *walk) searchGraph(s Search, k int) ([]candidate, error) {
	if w.sketchSize > 0 {
		// Estimates may put some of the nearest k just behind others.
		w.outline, w.estimating = w.round(targetSteps), true
		found, err := w.walkGraph(max(s.EF, k+k/2+4), s.Allowed)
		if w.estimating = false; err != nil || len(found) < k {
			return nil, err
		}
		if decisive, err := w.remeasure(found, k); decisive || err != nil {
			return w.sortedBest(), err
		}
	}
	return w.walkGraph(max(s.EF, k), s.Allowed)
}

func (w *walk) walkGraph(ef int, allowed *roaring.Bitmap) ([]candidate, error) {
	start, err := w.descend(0, none)
	if err != nil {
		return nil, err
	}
	return w.explore(start, 0, ef, none, allowed)
}

// remeasure shortlists the nearest k of some candidates, whose distances may be estimates.
// It reports whether the errors of those are too small to have hidden a nearer node.
func (w *walk) remeasure(found []candidate, k int) (decisive bool, _ error) {
	var squaredErrors, estimates float64
	w.best.reset(k)
	for some := range slices.Chunk(found, batchSize) {
		w.batch = w.batch[:0]
		for _, c := range some {
			w.batch = append(w.batch, c.id())
		}
		w.fetchBatch()
		for i, estimate := range some {
			c, exists := w.visit(w.batch, i, infinity)
			if exists && w.best.admits(c) {
				w.best.add(c)
			}
			if miss := float64(c.distance() - estimate.distance()); exists && c != estimate {
				squaredErrors, estimates = squaredErrors+miss*miss, estimates+1
			}
		}
		if err := w.keys.Pause(); err != nil {
			return false, err
		}
	}
	margin := float64(found[len(found)-1].distance() - w.best.limit())
	return estimates == 0 || margin >= marginErrors*math.Sqrt(squaredErrors/estimates), nil
}

func (w *walk) compareWaiting(allowed *roaring.Bitmap, limit float32) error {
	return w.compare(limit, func(yield func(uint32) bool) {
		w.waiting.Iterate(func(id uint32) bool { return allowed != nil && !allowed.Contains(w.nodes[id].doc) || yield(id) })
	})
}

func (w *walk) compareAll(allowed *roaring.Bitmap, limit float32) error {
	return w.compare(limit, func(yield func(uint32) bool) {
		ofDoc := func(doc uint32) bool {
			if int(doc) >= len(w.first) {
				return false
			}
			for id := w.first[doc]; id != none; id = w.nodes[id].sibling {
				if !yield(id) {
					return false
				}
			}
			return true
		}
		if allowed != nil {
			allowed.Iterate(ofDoc)
			return
		}
		for doc := uint32(0); ofDoc(doc); {
			doc++
		}
	})
}

// compare offers some nodes to the shortlist.
func (w *walk) compare(limit float32, ids func(yield func(uint32) bool)) error {
	flush := func() error {
		w.fetchBatch()
		for i := range w.batch {
			if c, exists := w.visit(w.batch, i, min(limit, w.best.limit())); exists && !(c.distance() > limit) && w.best.admits(c) {
				w.best.add(c)
			}
		}
		w.batch = w.batch[:0]
		return w.keys.Pause()
	}
	w.batch = w.batch[:0]
	for id := range ids {
		if w.batch = append(w.batch, id); len(w.batch) == batchSize {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return flush()
}
