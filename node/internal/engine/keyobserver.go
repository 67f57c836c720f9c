package engine

import (
	"slices"
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
)

// Every change to a key passes through this file, whatever its cause. WATCH,
// tracking, keyspace notifications and blocked clients are called directly, as
// writes pay for them. Any other part of the node subscribes as a KeySubscriber.

// Cause says why keys have changed.
type Cause uint8

// The causes of a change.
const (
	// ByCommand is a command from a client, a script or the node's primary.
	ByCommand Cause = iota
	ByExpiry
	ByEviction
	// ByFlush empties a database.
	ByFlush
	// ByLoad is a snapshot that replaces a database, or a command from the AOF.
	ByLoad
	// ByMove is a key that arrives with its slot, or is deleted as the node does not own its slot.
	ByMove
)

// KeyChange is a completed change to one key.
type KeyChange struct {
	DB    int
	Key   store.Key
	Cause Cause

	// dropped says that the node deletes the key on its own account. It does so
	// just after the report, since the key's name lies in its entry.
	dropped bool
	// replaced says that the command has created, replaced or deleted a key, rather than only changed values in place.
	replaced bool
	emptied  bool // the key is gone with its last element
	quiet    bool // see ChangedQuietly
	class    config.KeyspaceEvents
	event    string
}

// DBChange says that a number has another database. No KeyChange is reported for the keys of either.
type DBChange struct {
	DB    int
	Cause Cause
	// Old is the database that had the number, and New the one that has it. Either is nil if empty.
	Old, New *store.DB

	refilling bool // see DetachDB
}

// KeySubscriber follows all changes to keys. It must change no key, and keep nothing that it is given.
type KeySubscriber interface {
	// KeyChanged is called with the key's slot locked. The entry does not exist if the key is gone.
	KeyChanged(change KeyChange, now store.Entry)
	// DBReplaced is called while no other command runs.
	DBReplaced(change DBChange)
}

type keyObserver struct {
	// interest counts all that wants to hear of changes: watched keys, blocked
	// clients' keys, tracking clients, notifications if they are on, and subscribers.
	interest    atomic.Int64
	notifying   atomic.Bool
	subscribers []KeySubscriber // changed only by Exclusive calls
}

// SubscribeToKeys has a subscriber told of every change from now on. The call is Exclusive.
func (c *Call) SubscribeToKeys(s KeySubscriber) {
	o := &c.Engine().keyObserver
	o.subscribers = append(o.subscribers, s)
	o.interest.Add(1)
}

// UnsubscribeFromKeys undoes SubscribeToKeys. The call is Exclusive.
func (c *Call) UnsubscribeFromKeys(s KeySubscriber) {
	o := &c.Engine().keyObserver
	if i := slices.Index(o.subscribers, s); i >= 0 {
		o.subscribers = slices.Delete(o.subscribers, i, i+1)
		o.interest.Add(-1)
	}
}

// observed is the one branch that a change costs while nothing wants to hear of it.
func (c *Call) observed() bool { return c.worker.engine.keyObserver.interest.Load() != 0 }

// commandCause tells whose command the call is.
func (c *Call) commandCause() Cause {
	switch client := c.Client; {
	case !client.Replay || client.mirror != nil:
		return ByCommand
	case client.importer != nil:
		return ByMove
	default:
		return ByLoad
	}
}

func (c *Call) observeKey(change *KeyChange) {
	e := c.worker.engine
	if e.watches.any() {
		e.touchWatchersLocked(change)
	}
	// A client that gets both sees the event and the invalidation in the order that Redis sends them.
	if change.dropped {
		c.notifyOf(change)
	}
	if e.Tracking.Active() {
		c.invalidate(change)
	}
	if !change.dropped {
		c.notifyOf(change)
	}
	if change.dropped || change.replaced {
		c.signal(change.Key)
	}
	for _, s := range e.keyObserver.subscribers {
		var now store.Entry
		if !change.dropped {
			now = c.DB().Find(change.Key)
		}
		s.KeyChanged(*change, now)
	}
}

// observeDB is for an Exclusive call.
func (c *Call) observeDB(change DBChange) {
	e := c.worker.engine
	e.touchDBWatchersLocked(change, c.Now())
	c.invalidateAll()
	if !change.refilling {
		c.signalAll(change.DB)
	}
	for _, s := range e.keyObserver.subscribers {
		s.DBReplaced(change)
	}
}
