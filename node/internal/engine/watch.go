package engine

import (
	"bytes"
	"slices"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/slots"
)

// watch is one client's interest in one key.
type watch struct {
	transaction *transaction
	// expired says that the key had expired already, so that deleting it changes nothing.
	expired bool
}

func watchKeys(c *Call) error {
	tx := &c.Client.transaction
	if tx.open {
		return Error("ERR WATCH inside MULTI is not allowed")
	}
	if tx.watched == nil {
		tx.watched = map[dbKey]*link[*watch]{}
	}
	for _, key := range c.keys {
		if name := (dbKey{c.dbIndex, string(key.Name)}); tx.watched[name] == nil {
			key.Name = bytes.Clone(key.Name)
			tx.watchedBytes += indexedKeyBytes(key.Name)
			tx.watched[name] = c.Engine().watches.addLocked(c.dbIndex, key, &watch{tx, c.expired(c.DB().Find(key))}, waitClass{})
		}
	}
	c.Reply.OK()
	return nil
}

func unwatch(c *Call) error {
	c.worker.unwatch(&c.Client.transaction)
	c.Reply.OK()
	return nil
}

// WatchBroken reports whether a key that the client watches has changed.
func (c *Client) WatchBroken() bool { return c.transaction.touched.Load() }

func (tx *transaction) appendWatchedSlots(dst []slots.Slot) []slots.Slot {
	for _, l := range tx.watched {
		dst = append(dst, l.key.Slot)
	}
	return dst
}

func (c *Call) watchedKeyExpired() bool {
	for _, l := range c.Client.transaction.watched {
		if !l.value.expired && c.expired(c.Engine().Store.DB(l.db).Find(l.key)) {
			return true
		}
	}
	return false
}

// watchedSlotLeft reports whether another node may have changed a watched key.
// Routing has looked only at the slots of the transaction's own keys.
func (c *Call) watchedSlotLeft() bool {
	e := c.Engine()
	if !c.Config.ClusterCrossSlot || e.Router == nil || e.IsReplica() {
		return false
	}
	served := e.Router.ServedSlots()
	for _, l := range c.Client.transaction.watched {
		if !served.Has(l.key.Slot) && !slices.ContainsFunc(c.keys, func(key store.Key) bool { return key.Slot == l.key.Slot }) {
			return true
		}
	}
	return false
}

func (w *Worker) unwatch(tx *transaction) {
	if tx.watched == nil {
		return
	}
	for _, l := range tx.watched {
		w.withSlot(l.key.Slot, func() { w.engine.watches.removeLocked(l) })
	}
	tx.watched, tx.watchedBytes = nil, 0
	tx.touched.Store(false)
}

// touchWatchersLocked fails the transactions that watch a key. Its deletion by
// the node changes nothing for those that began to watch after it had expired.
func (e *Engine) touchWatchersLocked(change *KeyChange) {
	if change.quiet {
		return
	}
	for l := e.watches.queueLocked(change.DB, change.Key).first; l != nil; l = l.next {
		if change.dropped && l.value.expired {
			l.value.expired = false
		} else {
			l.value.transaction.touched.Store(true)
		}
	}
}

// touchDBWatchersLocked fails the transactions that watch a key which is in the old database or the new.
func (e *Engine) touchDBWatchersLocked(change DBChange, now int64) {
	find := func(db *store.DB, key store.Key) store.Entry {
		if db == nil {
			return store.Entry{}
		}
		return db.Find(key)
	}
	e.watches.eachLocked(change.DB, func(first *link[*watch]) {
		before, after := find(change.Old, first.key), find(change.New, first.key)
		for l := first; l != nil; l = l.next {
			if (before.Exists() && !l.value.expired) || (after.Exists() && !after.ExpiredAt(now)) {
				l.value.transaction.touched.Store(true)
			}
			l.value.expired = after.ExpiredAt(now)
		}
	})
}
