package engine

import (
	"bytes"
	"slices"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/encoder"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// The target of a move repeats the writes to the moving slots, and has no other
// slot's keys. So it could not repeat a command that straddles the move, with keys
// on both sides. Such a command is journaled as the new values of the keys that it changed.

// Export says that the writes to some slots are being sent to another node, until
// end is called. The caller runs exclusively, and the set must not change.
func (e *Engine) Export(set *slots.Set) (end func()) {
	e.changeMode(func(m *mode) { m.exports = append(slices.Clip(m.exports), set) })
	return func() {
		e.changeMode(func(m *mode) {
			m.exports = slices.DeleteFunc(slices.Clone(m.exports), func(other *slots.Set) bool { return other == set })
		})
	}
}

// divides reports whether a move takes some of the keys and leaves others.
func (m *mode) divides(keys []store.Key) bool {
	for _, set := range m.exports {
		for i := 1; i < len(keys); i++ {
			if set.Has(keys[i].Slot) != set.Has(keys[0].Slot) {
				return true
			}
		}
	}
	return false
}

// straddle is the state of a call whose keys a move divides.
type straddle struct {
	changed []dbKey
	// restates says that the call's effects could not be journaled as they were given.
	restates bool
}

// Straddles reports whether a move takes some of the call's keys and leaves others. A command
// that changes little of a large value should then propagate one command for each key.
func (c *Call) Straddles() bool { return c.straddle != nil }

// noteStraddle precedes the handler.
func (c *Call) noteStraddle() {
	if m := c.worker.engine.mode.Load(); len(m.exports) > 0 && c.cmd.Flags&spec.Write != 0 && m.divides(c.keys) {
		c.straddle = new(straddle)
	}
}

// withholds reports whether an effect must stay out of the journal.
func (c *Call) withholds(name string, args [][]byte) bool {
	if s := c.straddle; !s.restates {
		effect := request{args: [][]byte{[]byte(name)}}
		for _, arg := range args { // copies, or every caller's arguments would escape to the heap
			effect.args = append(effect.args, bytes.Clone(arg))
		}
		s.restates = c.worker.engine.mode.Load().divides(c.worker.resolve(&effect, nil))
	}
	return c.straddle.restates
}

// restate journals the keys that the call has changed, if its effects were withheld.
func (c *Call) restate() {
	s, f, e := c.straddle, &c.worker.effects, c.worker.engine
	if c.straddle = nil; !s.restates {
		return
	}
	c.journaled = true
	codecs, seen := c.Codecs(), map[dbKey]bool{}
	defer codecs.Release()
	for _, changed := range s.changed {
		if seen[changed] {
			continue
		}
		seen[changed] = true
		name := []byte(changed.name)
		f.add(changed.db, "DEL", name)
		entry := e.Store.DB(changed.db).Find(e.Store.Key(name))
		if !entry.Exists() {
			continue
		}
		f.next(changed.db)
		out := bytes.NewBuffer(f.encoded)
		if err := encoder.New(out, codecs).WriteKey(name, entry.Value(), entry.ExpiresAt()); err != nil {
			panic("engine: a stored value cannot be rebuilt: " + err.Error()) // the journal would lose the key
		}
		f.encoded = out.Bytes()
	}
}

// ServesAllSlots reports whether no other node can have a key.
func (c *Call) ServesAllSlots() bool {
	router := c.worker.engine.Router
	return router == nil || router.ServedSlots().Len() == slots.Count
}

// InScriptsOtherDB reports whether a script runs the call after selecting another database than it was routed for.
func (c *Call) InScriptsOtherDB() bool { return c.scripted && c.dbIndex != c.parent.dbIndex }

// LeavesDB reports whether the call, or its transaction, reaches another database than the client's.
func (c *Call) LeavesDB() bool {
	leaves := func(r *request) bool {
		return r.cmd != nil && slices.ContainsFunc(databasesOf(r.cmd, r.args, c.dbIndex), func(db int) bool { return db != c.dbIndex })
	}
	if c.Config.Databases == 1 {
		return false
	}
	if c.cmd.FullName() != "exec" {
		return leaves(&c.request)
	}
	for r := range c.Client.transaction.queue.requests {
		if leaves(r) {
			return true
		}
	}
	return false
}
