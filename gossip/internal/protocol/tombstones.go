package protocol

import (
	"errors"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// FORGET leaves a tombstone that spreads like a record and does not expire,
// so a node that was down at the time cannot bring the forgotten one back.

// ErrUnknownNode is returned for an ID that names no member.
var ErrUnknownNode = errors.New("unknown node")

// Forget removes a node from the whole cluster.
func (m *Machine) Forget(now time.Duration, id wire.ID) error {
	m.advance(now)
	switch {
	case id == m.self.ID:
		return errors.New("I tried hard but I can't forget myself...")
	case m.tombstone(id).InForce():
		return nil // tools repeat the command on every node
	case m.byID[id] == nil:
		return ErrUnknownNode
	case id == m.self.Primary:
		return errors.New("Can't forget my master!")
	}
	m.flipTombstone(id)
	m.recompute()
	return nil
}

func (m *Machine) findTombstone(id wire.ID) (int, bool) {
	return slices.BinarySearchFunc(m.tombstones, id, func(t wire.Tombstone, id wire.ID) int { return t.ID.Compare(id) })
}

func (m *Machine) tombstone(id wire.ID) wire.Tombstone {
	if i, found := m.findTombstone(id); found {
		return m.tombstones[i]
	}
	return wire.Tombstone{ID: id}
}

// flipTombstone forgets a member, or readmits a forgotten node, everywhere.
func (m *Machine) flipTombstone(id wire.ID) {
	t := m.tombstone(id)
	t.Count++
	m.storeTombstone(t)
	m.broadcast(wire.Message{Tombstones: []wire.Tombstone{t}})
}

func (m *Machine) storeTombstone(t wire.Tombstone) {
	i, found := m.findTombstone(t.ID)
	switch {
	case !found:
		m.tombstones = slices.Insert(m.tombstones, i, t)
	case t.Count > m.tombstones[i].Count:
		m.digest ^= m.tombstones[i].Hash()
		m.tombstones[i] = t
	default:
		return
	}
	m.digest ^= t.Hash()
	m.out.Save = true
	if len(m.tombstones) > wire.MaxNodes {
		// Every node drops the same one, so their digests still agree.
		m.digest ^= m.tombstones[0].Hash()
		m.tombstones = slices.Delete(m.tombstones, 0, 1)
	}
	if n := m.byID[t.ID]; n != nil && n != m.self && t.InForce() {
		m.notef("forgot node %s", n)
		m.remove(n)
	}
}
