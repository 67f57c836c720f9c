package vector

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/node/internal/data/arena"
)

// walk is one goroutine's search for the nodes near a target.
type walk struct {
	*Index
	keys   Keys
	target []byte
	scale  float32
	visits int

	// While estimating, the target is rounded to an outline and codes.
	estimating     bool
	outline        outline
	codes, widened []byte
	batchSketches  [][]byte
	estimates      []float32

	seen     []uint64 // a bit for each node
	seenIDs  []uint32
	batch    []uint32
	hints    arena.Hints
	frontier heap
	best     shortlist
	ranked   []candidate

	// What choose has chosen, with copies of the vectors, as only one slot is locked at a time.
	chosen []uint32
	copies []byte
	scales []float32
}

func (x *Index) newWalk(keys Keys) *walk {
	w, _ := x.walks.Get().(*walk)
	if w == nil {
		w = &walk{Index: x}
	}
	if w.keys, w.visits = keys, 0; 64*len(w.seen) < len(x.nodes) {
		w.seen, w.seenIDs = make([]uint64, cap(x.nodes)/64+1), w.seenIDs[:0]
	}
	return w
}

func (w *walk) close() {
	w.keys, w.frontier = nil, w.frontier[:0]
	w.walks.Put(w)
}

// hold returns a node's vector, which lasts until letGo, or nil if it has just gone.
func (w *walk) hold(n *node) (data []byte, scale float32) {
	if !n.borrowed || w.keys.Lock(n.slot) {
		return n.data, n.scale
	}
	if data := w.keys.Find(n.doc); len(data) == len(n.data) {
		return data, w.scaleOf(data)
	}
	return nil, 0
}

func (w *walk) letGo(n *node) {
	if n.borrowed {
		w.keys.Unlock(n.slot)
	}
}

func (w *walk) aimAt(id uint32) (exists bool) {
	n := &w.nodes[id]
	data, scale := w.hold(n)
	w.target, w.scale = append(w.target[:0], data...), scale
	w.letGo(n)
	return len(w.target) > 0
}

// visit measures the distance to the i-th of some nodes, while the next is loaded. Above limit it is not exact.
func (w *walk) visit(ids []uint32, i int, limit float32) (_ candidate, exists bool) {
	n, next := &w.nodes[ids[i]], w.nodes[ids[min(i+1, len(ids)-1)]].data
	distance := infinity
	data, scale := w.hold(n)
	if data != nil {
		distance = w.measure.distance(w.target, w.scale, data, scale, next, limit)
	}
	w.letGo(n)
	w.visits++
	return newCandidate(distance, ids[i]), data != nil
}

func (w *walk) forget() {
	for _, id := range w.seenIDs {
		w.seen[id/64] = 0
	}
	w.seenIDs = w.seenIDs[:0]
}

func (w *walk) see(id uint32) (first bool) {
	word, bit := &w.seen[id/64], uint64(1)<<(id%64)
	if *word&bit != 0 {
		return false
	}
	*word |= bit
	w.seenIDs = append(w.seenIDs, id)
	return true
}

// seeAll returns those of some nodes that were unseen. It has no branch on that, which no processor could predict.
func (w *walk) seeAll(ids []uint32) (unseen []uint32) {
	before := len(w.seenIDs)
	all, seen, n := slices.Grow(w.seenIDs, len(ids))[:before+len(ids)], w.seen, before
	for _, id := range ids {
		word := seen[id/64]
		all[n], seen[id/64] = id, word|1<<(id%64)
		n += int(^word >> (id % 64) & 1)
	}
	w.seenIDs = all[:n]
	return all[before:n]
}

// gather fills the batch with the unseen nodes that some links lead to, directly or over one dead node.
func (w *walk) gather(links []uint32, level int) {
	w.batch = w.batch[:0]
	for _, id := range w.seeAll(links) {
		if len(w.dead) == 0 || w.nodes[id].state == linked {
			w.batch = append(w.batch, id)
			continue
		}
		for _, beyond := range w.links(id, level) {
			if w.nodes[beyond].state == linked && w.see(beyond) {
				w.batch = append(w.batch, beyond)
			}
		}
	}
	if len(w.frontier) > 0 && level == 0 { // it is likely to be next
		list := w.list(w.frontier[0].id(), 0)
		arena.AddValue(&w.hints, &list[0])
		arena.AddValue(&w.hints, &list[len(list)/2])
	}
}

// fetchBatch starts to load what visit will read.
func (w *walk) fetchBatch() {
	for _, id := range w.batch {
		arena.AddValue(&w.hints, &w.nodes[id])
	}
	w.hints.Issue()
	for _, id := range w.batch {
		arena.AddValue(&w.hints, &w.nodes[id].data[0])
	}
	w.hints.Issue()
}

// estimateBatch offers the nodes whose distances can be estimated, and leaves the others in the batch.
func (w *walk) estimateBatch(offer func(candidate)) {
	w.batchSketches = w.batchSketches[:0]
	for _, id := range w.batch {
		w.batchSketches = append(w.batchSketches, w.sketchOf(id))
	}
	w.hints.Issue()
	fetchSketches(w.batchSketches)
	w.estimates = w.estimates[:0]
	for _, sketch := range w.batchSketches { // nothing here branches on a distance, so the sums overlap
		w.estimates = append(w.estimates, w.estimate(sketch))
	}
	doubtful := w.batch[:0]
	for i, id := range w.batch {
		if distance := w.estimates[i]; distance-distance != 0 {
			doubtful = append(doubtful, id)
		} else if w.visits++; w.best.admits(newCandidate(distance, none)) {
			offer(newCandidate(distance, id))
		}
	}
	w.batch = doubtful
}

// descend goes greedily from the entry down to a level. It passes over one node, which may be none.
func (w *walk) descend(to int, except uint32) (candidate, error) {
	w.batch = append(w.batch[:0], w.entry)
	nearest, _ := w.visit(w.batch, 0, infinity)
	for level := int(w.nodes[w.entry].level); level > to; level-- {
		found, err := w.explore(nearest, level, 1, except, nil)
		if err != nil {
			return 0, err
		} else if len(found) > 0 {
			nearest = found[0]
		}
	}
	return nearest, nil
}

// explore returns up to ef nodes of a level, the nearest first, whose documents are allowed.
// With a filter it gives up, and returns none, once comparing with all that are allowed would have been quicker.
func (w *walk) explore(start candidate, level, ef int, except uint32, allowed *roaring.Bitmap) ([]candidate, error) {
	maxVisits := 0
	if allowed != nil {
		maxVisits = w.visits + int(allowed.GetCardinality())
	}
	offer := func(c candidate) {
		if w.frontier.push(c); allowed == nil || allowed.Contains(w.nodes[c.id()].doc) {
			w.best.add(c)
		}
		if level == 0 && w.frontier[0] == c {
			arena.AddValue(&w.hints, &w.list(c.id(), 0)[0])
			w.hints.Issue()
		}
	}
	w.forget()
	w.best.reset(ef)
	if w.frontier = w.frontier[:0]; except != none {
		w.see(except)
	}
	w.see(start.id())
	for offer(start); len(w.frontier) > 0; {
		nearest := w.frontier.pop()
		if !w.best.admits(nearest - 1) {
			break
		}
		if w.gather(w.links(nearest.id(), level), level); w.estimating {
			w.estimateBatch(offer)
		}
		w.fetchBatch()
		for i := range w.batch {
			// A tie is not admitted, or every search would go round a whole ring of twins.
			if c, exists := w.visit(w.batch, i, w.best.limit()); exists && w.best.admits(c|candidate(none)) {
				offer(c)
			}
		}
		if err := w.keys.Pause(); err != nil || allowed != nil && w.visits > maxVisits {
			w.best.reset(ef)
			return nil, err
		}
	}
	return w.sortedBest(), nil
}

func (w *walk) sortedBest() []candidate {
	w.ranked = w.ranked[:0]
	for _, inverted := range w.best.inverted {
		w.ranked = append(w.ranked, ^inverted)
	}
	slices.Sort(w.ranked)
	return w.ranked
}
