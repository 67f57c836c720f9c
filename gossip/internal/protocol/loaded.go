package protocol

import (
	"errors"
	"time"

	"github.com/slotd/slotd/slots"
)

// A primary claims the unassigned slots that its files have keys in, as Redis
// does. But a slot also looks unassigned while its owner is unknown, and a claim
// that won it would have that owner delete its keys.

// Why ClaimLoaded claims nothing.
var (
	ErrJoining        = errors.New("the node is joining a cluster")
	ErrViewIncomplete = errors.New("the node has yet to agree with every member on who owns what")
)

// ClaimLoaded claims those of the slots that no node does, and returns them.
// seeded says that the node has seeds.
func (m *Machine) ClaimLoaded(now time.Duration, set slots.Set, seeded bool) (slots.Set, error) {
	m.advance(now)
	switch alone := len(m.nodes) == 1; {
	case len(m.meetings) > 0, m.isNew() && (seeded || !alone), m.startedAlone && !alone:
		return slots.Set{}, ErrJoining
	case !m.agreesWithAll():
		return slots.Set{}, ErrViewIncomplete
	}
	for _, n := range m.leaders {
		claimed := slots.SetOf(n.Slots...)
		set.RemoveAll(&claimed)
	}
	if set.IsEmpty() {
		return set, nil
	}
	return set, m.AddSlots(now, &set)
}

// agreesWithAll reports whether every member that has not failed holds the same
// records as this node. None of them then knows of an owner that this one does not.
func (m *Machine) agreesWithAll() bool {
	agreeing := 0
	for _, n := range m.nodes {
		switch {
		case n == m.self || n.failed:
		case n.answeredAt == 0 || m.differs(&n.latest):
			return false
		default:
			agreeing++
		}
	}
	return agreeing > 0 || len(m.nodes) == 1
}
