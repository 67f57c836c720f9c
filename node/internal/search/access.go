package search

import (
	"errors"
	"runtime"
	"time"

	"github.com/slotd/slotd/node/internal/data/gate"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

const (
	// maxGateHold is how long whole-node work may have to wait for a search.
	maxGateHold = 300 * time.Microsecond
	gatePoll    = 50 * time.Microsecond
)

const (
	errTimeout = engine.Error("Timeout limit was reached")
	errClosed  = engine.Error("TRYAGAIN The node is shutting down")
)

var errRetired = errors.New("the index has been replaced")

// access is one goroutine's reading of the keys for an index. It enters the gate
// when it first needs to, and must leave before it waits for anything but a slot.
type access struct {
	live  *live
	store *store.Store
	gate  *gate.Gate
	job   *job // nil for the index's own goroutine
	now   int64

	entered, borrowed bool
	permit            *permit
	calls             int
	rested, turnStart time.Time

	name []byte
	hash hash.Hash
}

func (l *live) newAccess(j *job) *access {
	e := l.service.engine
	a := &access{live: l, store: e.Store, gate: &e.Store.Gates[e.Store.Gates.SharedIndex()], job: j, rested: time.Now()}
	if j != nil {
		a.now = e.Clock().Now().UnixMilli()
	}
	return a
}

// enter polls, as it must also notice when the command that has closed the gates lends the keys.
func (a *access) enter() {
	for !a.entered {
		if a.entered = a.gate.TryEnter(); !a.entered {
			a.borrowed = a.live.service.lent.TryRLock()
			if a.entered = a.borrowed; !a.entered {
				time.Sleep(gatePoll)
			}
		}
	}
}

func (a *access) leave() {
	if a.borrowed {
		a.live.service.lent.RUnlock()
	} else if a.entered {
		a.gate.Leave()
	}
	a.entered, a.borrowed = false, false
}

// Lock implements index.Keys.
func (a *access) Lock(slot slots.Slot) (unmoved bool) {
	a.enter()
	a.store.Lock(slot)
	l := a.live
	return !l.retired.Load() && !l.changedSince(slot, l.applied.Load())
}

// Unlock implements index.Keys.
func (a *access) Unlock(slot slots.Slot) { a.store.Unlock(slot) }

// HashField implements index.Keys.
func (a *access) HashField(key, field string) []byte {
	a.name = append(a.name[:0], key...)
	e := a.store.DB(0).Find(a.store.Key(a.name))
	if !e.Exists() || e.Kind() != types.Hash {
		return nil
	}
	a.hash.Load(e.Value(), &a.live.service.engine.Config.Get().Limits)
	a.name = append(a.name[:0], field...)
	value, _ := a.hash.Get(a.name)
	return value
}

func (a *access) withKey(name string, read func(store.Key, store.Entry)) {
	a.name = append(a.name[:0], name...)
	key := a.store.Key(a.name)
	a.Lock(key.Slot)
	defer a.Unlock(key.Slot)
	read(key, a.store.DB(0).Find(key))
}

// Pause implements index.Keys.
func (a *access) Pause() error {
	if a.calls++; a.calls%16 != 0 || time.Since(a.rested) < maxGateHold {
		return nil
	}
	a.leave()
	runtime.Gosched()
	a.offerCore()
	a.rested = time.Now()
	return a.check()
}

// check returns the reason to stop, if there is one.
func (a *access) check() error {
	switch {
	case a.live.retired.Load():
		return errRetired
	case a.live.service.ctx.Err() != nil:
		return errClosed
	case a.job != nil && a.job.isLate():
		return errTimeout
	}
	return nil
}
