package engine

import (
	"slices"

	"github.com/slotd/slotd/node/internal/data/store"
)

// To serve a blocked command with keys in several slots, a worker needs all their locks.
// If one is busy, it must let go of the ready key while it waits. It first reserves the
// node, which keeps the order meanwhile: no request for keys starts, and other workers
// leave their ready keys to this one.

// maxServeTries is how often a worker tries for a busy slot before it reserves: for a few microseconds.
const maxServeTries = 2000

// reach is the outcome of reachForServing.
type reach uint8

const (
	reached    reach = iota // and no lock has been let go of
	relocked                // the ready key's queue may have changed
	handedOver              // to the worker that has reserved the node
)

// reachForServing adds the slots of keys to those held, in order to serve a ready key.
func (w *Worker) reachForServing(ready dbKey, keys ...store.Key) reach {
	busy := false
	for i := 0; i < len(keys) && !busy; i++ {
		busy = !w.tryLockAlso(keys[i].Slot, maxServeTries)
	}
	e := w.engine
	if reserver := e.mode.Load().reserver; !busy && (reserver == nil || reserver == w) {
		return reached
	}
	e.modeMu.Lock()
	switch reserver := e.mode.Load().reserver; {
	case reserver != nil && reserver != w:
		e.leftToReserver = append(e.leftToReserver, ready)
		e.modeMu.Unlock()
		return handedOver
	case reserver == nil && busy:
		e.changeModeLocked(func(m *mode) { m.reserver = w })
	}
	e.modeMu.Unlock()
	if !busy {
		return reached
	}
	w.unlock()
	w.lock(appendSlots(w.locked, keys))
	return relocked
}

// endReservation reports false if the worker has been left more ready keys, and so keeps it.
func (w *Worker) endReservation() (ended bool) {
	e := w.engine
	if e.mode.Load().reserver != w {
		return true
	}
	e.modeMu.Lock()
	defer e.modeMu.Unlock()
	for _, key := range e.leftToReserver {
		w.ready.Add(key)
	}
	if e.leftToReserver = nil; w.ready.Any() {
		return false
	}
	e.changeModeLocked(func(m *mode) { m.reserver = nil })
	return true
}

// ReadyAmong returns the keys that a blocking pop may take from. That is all of them,
// unless the node is reserved: another key's elements may then be due to an earlier client.
func (c *Call) ReadyAmong(keys [][]byte) [][]byte {
	if w := c.worker; c.retrying != nil && w.engine.mode.Load().reserver == w {
		i := slices.IndexFunc(keys, func(key []byte) bool { return string(key) == c.retrying.servedFrom })
		return keys[i : i+1]
	}
	return keys
}
