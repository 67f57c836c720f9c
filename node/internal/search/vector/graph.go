package vector

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/zeebo/xxh3"
)

const maxLevel = 16

// graph holds the links. A node's list at a level is its length, and then room for the most links that it may have.
type graph struct {
	base   []uint32            // the lists of level 0, by node
	upper  map[uint32][]uint32 // a node's lists from level 1 on
	entry  uint32              // a linked node of the highest level
	linked int
	random *rand.Rand

	// The first doomed of dead are freed when the sweep has passed every node.
	dead          []uint32
	doomed, swept int
}

func (x *Index) stride(level int) int {
	if level == 0 {
		return 2*x.M + 1
	}
	return x.M + 1
}

func (x *Index) list(id uint32, level int) []uint32 {
	stride := x.stride(level)
	if level == 0 {
		return x.base[int(id)*stride:][:stride]
	}
	return x.upper[id][(level-1)*stride:][:stride]
}

func (x *Index) links(id uint32, level int) []uint32 {
	list := x.list(id, level)
	return list[1 : 1+list[0]]
}

func (x *Index) setLinks(id uint32, level int, links []uint32) {
	list := x.list(id, level)
	list[0] = uint32(copy(list[1:], links))
}

// HasWork reports whether Build has anything to do.
func (x *Index) HasWork() bool { return x.Unlinked() > 0 || x.needsSweep() }

// Build takes one short step towards a graph that has every vector and few dead nodes.
func (x *Index) Build(keys Keys) error {
	w := x.newWalk(keys)
	defer w.close()
	if x.needsSweep() {
		return w.sweep()
	} else if x.Unlinked() == 0 {
		return nil
	}
	id := x.waiting.Minimum()
	if !w.aimAt(id) { // its key has just changed, which Set will soon tell
		return keys.Pause()
	}
	if math.IsNaN(float64(x.measure.distance(w.target, w.scale, w.target, w.scale, w.target, infinity))) && w.isAsRead(id) {
		x.nodes[id].state = aside
		x.waiting.Remove(id)
		x.aside++
		return nil
	}
	if x.sketchSize > 0 {
		w.sketch(id)
	}
	level := min(int(x.random.ExpFloat64()/math.Log(float64(x.M))), maxLevel)
	if x.setLinks(id, 0, nil); level > 0 {
		x.upper[id] = make([]uint32, level*x.stride(1))
	}
	x.nodes[id].level, x.nodes[id].state = uint8(level), linked
	x.waiting.Remove(id)
	x.linked++
	var err error
	if x.entry != none {
		err = w.link(id)
	}
	if x.entry == none || level > int(x.nodes[x.entry].level) {
		x.entry = id
	}
	return err
}

// isAsRead reports whether the target is the vector that a node was given, and not one that has replaced it in the key.
func (w *walk) isAsRead(id uint32) bool {
	return !w.nodes[id].borrowed || xxh3.Hash(w.target) == w.nodes[id].digest
}

// link gives a node its links, and its neighbours links to it. One whose vector
// has just gone is about to be removed, and needs none.
func (w *walk) link(id uint32) error {
	x := w.Index
	if !w.aimAt(id) {
		return nil
	}
	top := int(min(x.nodes[id].level, x.nodes[x.entry].level))
	nearest, err := w.descend(top, id)
	bottom := 0 // of the levels at which its neighbours link to it
	for level := top; level >= 0 && err == nil; level-- {
		var found []candidate
		if found, err = w.explore(nearest, level, max(x.EFConstruction, x.M), id, nil); len(found) > 0 {
			nearest = found[0]
		}
		twin := -1
		if level == 0 && x.nextTwin(id) == none {
			twin = slices.IndexFunc(found, func(c candidate) bool { return x.areTwins(id, c.id()) })
		}
		if twin < 0 {
			x.setLinks(id, level, w.choose(nil, found, x.M))
		} else {
			x.joinTwin(id, found[twin].id())
			bottom = 1
		}
	}
	for level := bottom; level <= top && err == nil; level++ {
		for _, neighbour := range x.links(id, level) {
			w.addLink(neighbour, id, level)
		}
		err = w.keys.Pause()
	}
	return err
}

// addLink chooses anew among the links of a node whose list is full.
func (w *walk) addLink(from, to uint32, level int) {
	links, most := w.links(from, level), w.stride(level)-1
	if slices.Contains(links, to) {
		return
	}
	w.batch = append(append(w.batch[:0], links...), to)
	if len(links) < most {
		w.setLinks(from, level, w.batch)
	} else if w.aimAt(from) {
		w.setLinks(from, level, w.choose(nil, w.rank(w.batch), most))
	}
}

// rank returns the linked ones among some nodes, the nearest first.
func (w *walk) rank(ids []uint32) []candidate {
	ids = slices.DeleteFunc(ids, func(id uint32) bool { return w.nodes[id].state != linked })
	w.ranked = w.ranked[:0]
	for i := range ids {
		if c, exists := w.visit(ids, i, infinity); exists {
			w.ranked = append(w.ranked, c)
		}
	}
	slices.Sort(w.ranked)
	return w.ranked
}

// choose adds to some links, up to a number, the candidates that are nearer to the
// target than to any node chosen before. So links lead in different directions.
func (w *walk) choose(links []uint32, candidates []candidate, most int) []uint32 {
	w.chosen, w.copies, w.scales = append(w.chosen[:0], links...), w.copies[:0], w.scales[:0]
	keep := func(data []byte, scale float32) {
		w.copies, w.scales = append(w.copies, data...), append(w.scales, scale)
	}
	for _, id := range links {
		n := &w.nodes[id]
		if data, scale := w.hold(n); data != nil {
			keep(data, scale)
		}
		w.letGo(n)
	}
	ample := len(links)+len(candidates) <= most
	for _, c := range candidates {
		if len(w.chosen) == most {
			break
		}
		n := &w.nodes[c.id()]
		if data, scale := w.hold(n); data != nil && (ample || !w.isShadowed(data, scale, c.distance())) {
			w.chosen = append(w.chosen, c.id())
			keep(data, scale)
		}
		w.letGo(n)
	}
	return w.chosen
}

func (w *walk) isShadowed(data []byte, scale, distance float32) bool {
	for i, otherScale := range w.scales {
		other := w.copies[i*len(data):][:len(data)]
		// Links to copies of one vector would fill the list, and leave none that leads away from them.
		if d := w.measure.distance(data, scale, other, otherScale, other, distance); d < distance || d == distance && slices.Equal(data, other) {
			return true
		}
	}
	return false
}
