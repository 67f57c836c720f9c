package engine

import (
	"strings"
	"sync/atomic"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/engine/tracking"
	"github.com/slotd/slotd/slots"
)

// A read is remembered, and a change is reported, under the key's lock, so no
// change can fall between a read and its tracking. The message goes to the
// client's mailbox, which stays shut from the read until its reply is written.

// maxPendingChanges is how many keys a request changes before they are broadcast without waiting for its end.
const maxPendingChanges = 4096

// TrackingMode says which keys a client is told of.
type TrackingMode uint8

// The modes of CLIENT TRACKING.
const (
	TrackReads TrackingMode = iota
	TrackOptIn
	TrackOptOut
	TrackPrefixes
)

// Tracker is the state of a client that has tracking on.
type Tracker struct {
	*tracking.Member
	Mode TrackingMode
	// Opted is set by CLIENT CACHING, for the next command or transaction.
	Opted bool
	// PrefixBytes is about the memory that the prefixes take.
	PrefixBytes int64

	client   *Client
	redirect atomic.Pointer[Client]
	broken   atomic.Bool
}

// Track turns tracking on, or changes where its messages go. redirect may be nil.
func (c *Client) Track(redirect *Client) *Tracker {
	if c.Tracker == nil {
		c.engine.keyObserver.interest.Add(1)
		c.Tracker = &Tracker{client: c}
		c.Tracker.Member = c.engine.Tracking.Join(c.Tracker)
	}
	c.Tracker.redirect.Store(redirect)
	c.Tracker.broken.Store(false)
	return c.Tracker
}

// StopTracking turns tracking off, if it is on.
func (c *Client) StopTracking() {
	if c.Tracker != nil {
		c.engine.Tracking.Leave(c.Tracker.Member)
		c.engine.keyObserver.interest.Add(-1)
		c.Tracker = nil
		c.mailbox.shut.Store(false)
	}
}

// Redirect returns the ID of the client that gets the messages, zero if that is
// the client itself, or -1 for a nil Tracker.
func (t *Tracker) Redirect() int64 {
	if t == nil {
		return -1
	}
	if to := t.redirect.Load(); to != nil {
		return to.ID
	}
	return 0
}

// Broken reports whether a message has been lost because the client that gets them has gone.
func (t *Tracker) Broken() bool { return t != nil && t.broken.Load() }

// Invalidate implements tracking.Cache.
func (t *Tracker) Invalidate(keys []string) {
	to := t.redirect.Load()
	if to == nil {
		t.client.pushInvalidation(keys, false)
	} else if !to.pushInvalidation(keys, true) {
		t.broken.Store(true)
		t.client.compose(func(w *resp.Writer, _ bool) {
			if w.RESP3 {
				w.Push(2)
				w.BulkString("tracking-redir-broken")
				w.Int64(to.ID)
			}
		})
	}
}

// pushInvalidation reports whether the client is still there. In RESP2 only a subscriber can be sent anything.
func (c *Client) pushInvalidation(keys []string, redirected bool) bool {
	return c.compose(func(w *resp.Writer, subscribed bool) {
		switch {
		case w.RESP3:
			w.Push(2)
			w.BulkString("invalidate")
		case redirected && subscribed:
			w.Array(3)
			w.BulkString("message")
			w.BulkString("__redis__:invalidate")
		default:
			return
		}
		if keys == nil {
			w.Null()
			return
		}
		w.Array(len(keys))
		for _, key := range keys {
			w.BulkString(key)
		}
	})
}

// trackReads follows the handler of a client that has a Tracker, once it has a reply.
func (c *Call) trackReads() {
	// A script is tracked by the commands that it runs.
	if c.cmd.Flags&spec.ReadOnly == 0 || c.cmd.ACL&spec.ACLScripting != 0 || len(c.keys) == 0 {
		return
	}
	t := c.Client.Tracker
	c.Client.mailbox.shut.Store(true)
	if t.Mode == TrackPrefixes || t.Opted != (t.Mode == TrackOptIn) {
		return
	}
	for _, key := range c.keys {
		c.Engine().Tracking.Remember(t.Member, key.Slot, key.Name, c.Config.TrackingTableMaxKeys)
	}
}

// afterReply follows each reply to the client.
func (t *Tracker) afterReply() {
	client := t.client
	client.mailbox.shut.Store(false)
	if last := client.LastCommand; t.Opted && !client.transaction.open && (last == nil || !strings.HasPrefix(last.FullName(), "client|")) {
		t.Opted = false
	}
}

// pendingInvalidations are what a worker sends when its request ends.
type pendingInvalidations struct {
	due     bool
	all     bool
	changes []tracking.Change
}

// invalidate reports a change to a key while tracking is active.
func (c *Call) invalidate(change *KeyChange) {
	if change.Cause == ByFlush { // it ends with invalidateAll
		return
	}
	w, table, key := c.worker, &c.worker.engine.Tracking, change.Key
	var member *tracking.Member
	if by := c.Client.Tracker; by != nil && !change.dropped && change.Cause != ByExpiry {
		member = by.Member
	}
	table.Invalidate(key.Slot, key.Name, member)
	if table.Broadcasting() && !w.engine.hides(key.Slot) {
		p := &w.invalidations
		p.due, p.changes = true, append(p.changes, tracking.Change{Name: string(key.Name), By: member})
		if len(p.changes) == maxPendingChanges {
			w.sendInvalidations()
		}
	}
}

// invalidateAll reports a change to a whole database.
func (c *Call) invalidateAll() { c.worker.invalidations.due, c.worker.invalidations.all = true, true }

func (w *Worker) sendInvalidations() {
	p, table := &w.invalidations, &w.engine.Tracking
	table.Broadcast(p.changes)
	if p.all && table.Active() {
		table.InvalidateAll()
	}
	clear(p.changes)
	*p = pendingInvalidations{changes: p.changes[:0]}
}

// InvalidateSlots tells clients to drop what they have cached of slots whose
// changes this node will no longer see. No command may still be reading them.
func (e *Engine) InvalidateSlots(set *slots.Set) {
	if e.Tracking.Active() && !set.IsEmpty() {
		e.Tracking.InvalidateSlots(set)
	}
}
