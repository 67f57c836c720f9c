package vector

import "slices"

const (
	// A sweep starts when there is a dead node for so many linked ones.
	sweepShare = 32
	// With a dead node for so many linked ones, searches no longer trust the graph.
	distrustShare = 4
	// With so many dead nodes for each linked one, too little of the graph is left to mend it.
	rebuildFactor = 3
)

func (x *Index) needsSweep() bool { return x.doomed > 0 || len(x.dead)*sweepShare > x.linked }

// settle follows removals.
func (x *Index) settle() {
	if len(x.dead) > rebuildFactor*x.linked {
		x.unlinkAll()
	}
	if x.entry == none || x.nodes[x.entry].state == linked {
		return
	}
	x.entry = none
	for id := range x.upper {
		if n := &x.nodes[id]; n.state == linked && (x.entry == none || n.level > x.nodes[x.entry].level) {
			x.entry = id
		}
	}
	if x.entry == none {
		x.entry = uint32(slices.IndexFunc(x.nodes, func(n node) bool { return n.state == linked }))
	}
}

func (x *Index) unlinkAll() {
	for _, id := range x.dead {
		x.release(id)
	}
	for id := 0; x.linked > 0; id++ {
		if n := &x.nodes[id]; n.state == linked {
			n.state = waiting
			x.waiting.Add(uint32(id))
			x.linked--
		}
	}
	clear(x.upper)
	x.entry, x.dead, x.doomed, x.swept = none, nil, 0, 0
}

// sweep mends a few nodes. No new link leads to a dead node, so after the last none is left.
func (w *walk) sweep() error {
	const maxLooked, maxMended = 2048, 8
	x := w.Index
	if x.doomed == 0 {
		x.doomed, x.swept = len(x.dead), 0
	}
	for looked, mended := 0, 0; x.swept < len(x.nodes); x.swept++ {
		if looked++; looked > maxLooked || mended >= maxMended {
			return w.keys.Pause()
		}
		id, n := uint32(x.swept), &x.nodes[x.swept]
		for level := 0; (n.state == linked || n.state == dead) && level <= int(n.level); level++ {
			if !slices.ContainsFunc(x.links(id, level), x.isDead) {
				continue
			}
			if mended++; n.state == dead {
				continue
			}
			if w.mend(id, level); level == 0 && len(x.links(id, 0)) < 2 && id != x.entry {
				if err := w.link(id); err != nil {
					return err
				}
			}
		}
	}
	// Nodes that have died since the sweep began are stepped over, so their links must be good too.
	for _, id := range x.dead[x.doomed:] {
		for level := range int(x.nodes[id].level) + 1 {
			x.setLinks(id, level, slices.DeleteFunc(x.links(id, level), x.isDead))
		}
	}
	for _, id := range x.dead[:x.doomed] {
		x.release(id)
	}
	x.dead, x.doomed = slices.Clone(x.dead[x.doomed:]), 0
	return nil
}

func (x *Index) isDead(id uint32) bool { return x.nodes[id].state == dead }

// mend replaces a node's links to dead nodes with links to their neighbours.
func (w *walk) mend(id uint32, level int) {
	links := w.links(id, level)
	alive := w.survivors(id, level)
	if !w.aimAt(id) {
		w.setLinks(id, level, alive)
		return
	}
	w.forget()
	w.see(id)
	for _, other := range alive {
		w.see(other)
	}
	w.gather(links, level)
	w.fetchBatch()
	candidates := w.rank(w.batch)
	chosen := w.choose(alive, candidates, w.stride(level)-1)
	for _, c := range candidates {
		if len(chosen) < len(links) && !slices.Contains(chosen, c.id()) {
			chosen = append(chosen, c.id())
		}
	}
	w.setLinks(id, level, chosen)
	for _, other := range w.links(id, level)[len(alive):] {
		if len(w.links(other, level)) < w.stride(level)-1 {
			w.addLink(other, id, level)
		}
	}
}
