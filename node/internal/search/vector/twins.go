package vector

import "slices"

// Twins are nodes with one vector. A node keeps a link to only one of them, which
// would leave the others out of reach. So at level 0 twins form a ring.

func (x *Index) areTwins(a, b uint32) bool { return x.nodes[a].digest == x.nodes[b].digest }

// nextTwin returns the first linked node after one in its ring, or none.
func (x *Index) nextTwin(id uint32) uint32 {
	for range len(x.dead) + 1 {
		links := x.links(id, 0)
		i := slices.IndexFunc(links, func(other uint32) bool { return x.areTwins(id, other) })
		if i < 0 {
			break
		} else if id = links[i]; !x.isDead(id) {
			return id
		}
	}
	return none
}

// joinTwin puts a new node after its twin in their ring, and gives it the twin's other links.
func (x *Index) joinTwin(id, twin uint32) {
	next := x.nextTwin(twin)
	if next == none || next == id {
		next = twin
	}
	others := slices.DeleteFunc(slices.Clone(x.links(twin, 0)), func(other uint32) bool { return x.areTwins(twin, other) })
	x.setLinks(twin, 0, append([]uint32{id}, others...))
	x.setLinks(id, 0, append([]uint32{next}, slices.DeleteFunc(others, x.isDead)...))
}

// survivors returns a node's links to linked nodes, with a twin in the place of a dead one that has any.
func (x *Index) survivors(id uint32, level int) []uint32 {
	links := x.links(id, level)
	alive := slices.DeleteFunc(slices.Clone(links), x.isDead)
	for _, other := range links {
		if level > 0 || !x.isDead(other) {
			continue
		}
		if twin := x.nextTwin(other); twin != none && twin != id && !slices.Contains(alive, twin) {
			alive = append(alive, twin)
		}
	}
	return alive
}
