package engine

import (
	"bytes"
	"errors"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine/internal/worklist"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// A blocked client stands in a queue for each of its keys. The worker that
// makes one of them ready runs the client's command again before it releases
// the key's lock, so nobody can come between, whichever loop the client is on.
// The client's own worker then only has to send the reply. See reserve.go for
// commands with keys in several slots.

// BlockOn says what a blocking command waits for.
type BlockOn struct {
	// Keys are among those that the command declares.
	Keys [][]byte
	// Kind is the type that one of them must come to hold.
	Kind types.Kind
	// OrGone also runs the command again when a key stops holding that type.
	OrGone bool
	// Rivals is a name for the commands that wait for the same thing as this one,
	// such as the consumers of one group. Once one of them has found nothing, the rest
	// are not run. It is empty for a command that any value of the Kind satisfies.
	Rivals string
	// Timeout is zero for none. When it passes, the reply is a null array.
	Timeout time.Duration
	// RetryAfter, if set, also runs the command again after so long. Such a command has no Rivals.
	RetryAfter time.Duration
	// Args, if set, replace the command's own when it is run again.
	Args [][]byte
}

// waitClass is shared by waiters of which, at any moment, either each or none could be served.
type waitClass struct {
	kind   types.Kind
	orGone bool
	rivals string
}

// readyKeys may satisfy blocked clients. A key stands in it once, or each write
// of a transaction would cost a pass over the key's waiters.
type readyKeys = worklist.List[dbKey]

// waiter is a blocked command. The locks of all its request's slots guard it.
type waiter struct {
	suspension *Suspension
	request    request
	bytes      int64            // that it takes; never changed
	links      []*link[*waiter] // nil once it is out of the queues
	retry      *time.Timer      // for RetryAfter
	stillWaits bool             // set when a run ends in Block again
	servedFrom string           // the ready key for which it is being run again
}

// CanBlock reports whether the command may wait for a key, or else must answer now.
func (c *Call) CanBlock() bool { return c.retrying != nil || c.CanSuspend() }

// Block makes the client wait, and is the handler's result. The handler is run
// again whenever a key may be ready, until it does not call Block. A command
// that cannot block gets the reply of a timeout.
func (c *Call) Block(on BlockOn) error {
	switch {
	case c.retrying != nil:
		c.retrying.stillWaits = true
		c.retryAfter(c.retrying, on.RetryAfter)
		return nil
	case !c.CanSuspend():
		return replyTimedOut(c)
	case on.Args == nil:
		on.Args = c.Args
	}
	s := c.Suspend(Wait{Timeout: on.Timeout, OnTimeout: replyTimedOut})
	wt := &waiter{suspension: s, request: request{args: cloneArgs(on.Args)}}
	s.waiter, wt.bytes = wt, int64(encodedLen(on.Args))
	c.worker.resolve(&wt.request, nil)
	waits := &c.Engine().waits
	for _, name := range on.Keys {
		key := c.key(name)
		if last := waits.queueLocked(c.dbIndex, key).last; last == nil || last.value != wt {
			key.Name = bytes.Clone(name)
			wt.links = append(wt.links, waits.addLocked(c.dbIndex, key, wt, waitClass{on.Kind, on.OrGone, on.Rivals}))
			wt.bytes += indexedKeyBytes(name)
		}
	}
	c.retryAfter(wt, on.RetryAfter)
	return nil
}

// retryAfter signals a waiter's first key after a delay, unless that is zero.
func (c *Call) retryAfter(wt *waiter, delay time.Duration) {
	const pausePoll = 50 * time.Millisecond
	if delay == 0 {
		return
	}
	if wt.retry != nil {
		wt.retry.Reset(delay)
		return
	}
	e, db, key := c.Engine(), c.dbIndex, wt.links[0].key
	wt.retry = time.AfterFunc(delay, func() {
		w := e.NewWorker()
		defer w.Close()
		w.Do(0, func(c *Call) {
			c.dbIndex = db
			c.WithSlot(key.Slot, func() {
				if wt.links == nil {
					return
				}
				// The command sets the time again if it runs. Serving may write, so it must not where writes are held.
				wt.retry.Reset(pausePoll)
				if m := e.mode.Load(); !m.paused() && m.refusal(wt.request.cmd, wt.request.flags) == nil {
					c.signal(key)
				}
			})
		})
	})
}

func (c *Client) waitsForKeys() bool { return c.suspension != nil && c.suspension.waiter != nil }

// Waiting reports whether the command has only begun to wait for a key. An observer
// sees it again when the wait is over, and Resumed is then true.
func (c *Call) Waiting() bool { return c.parent == nil && c.Client.waitsForKeys() }

// Resumed reports whether the call is the end of a command that has waited.
func (c *Call) Resumed() bool {
	return c.parent == nil && len(c.raw) == 0 && c.worker.unconfirmed.resumed
}

func replyTimedOut(c *Call) error {
	c.Reply.NullArray()
	return nil
}

// Signal says that a change to a key that exists may satisfy blocked clients.
// Creating, replacing or deleting a key says so by itself, at Changed.
func (c *Call) Signal(name []byte) { c.signal(c.key(name)) }

func (c *Call) signal(key store.Key) {
	if w := c.worker; w.engine.waits.any() && w.engine.waits.queueLocked(c.dbIndex, key).first != nil {
		w.ready.Add(dbKey{c.dbIndex, string(key.Name)})
	}
}

// serveBlocked serves the clients that wait on the ready keys, in the order in
// which they came. Serving one may make more keys ready.
func (w *Worker) serveBlocked() {
	for w.ready.Any() || !w.endReservation() {
		ready := w.ready.Take()
		key := w.engine.Store.Key([]byte(ready.name))
		for done := false; !done; {
			done = w.reachForServing(ready, key) == handedOver || w.serveQueue(ready, key)
		}
	}
}

// serveQueue reports false if it had to let go of the key, whose queue may then have changed.
func (w *Worker) serveQueue(ready dbKey, key store.Key) (done bool) {
	waits, db := &w.engine.waits, ready.db
	var unserved map[waitClass]bool
	var next *link[*waiter]
	for l := waits.queueLocked(db, key).first; l != nil; l = next {
		if next = l.next; unserved[l.class] {
			continue
		}
		if entry := w.engine.Store.DB(db).Find(key); l.class.orGone || entry.Exists() && entry.Kind() == l.class.kind {
			if outcome := w.reachForServing(ready, l.value.request.keys...); outcome != reached {
				return outcome == handedOver
			}
			l.value.servedFrom = ready.name
			if w.retry(l.value); !l.value.stillWaits || l.class.rivals == "" {
				continue
			}
		}
		if waits.queueLocked(db, key).boundaries == 0 {
			break
		}
		if unserved == nil {
			unserved = map[waitClass]bool{}
		}
		unserved[l.class] = true
	}
	return true
}

// retry runs a blocked command again. Unless it blocks again, its client gets the reply.
// It leaves stillWaits true only if the command has run and found nothing.
func (w *Worker) retry(wt *waiter) {
	client := wt.suspension.client
	c := &Call{Reply: &resp.Writer{RESP3: client.RESP3, Admit: client.admitOutput}, worker: w, retrying: wt}
	wt.stillWaits = false
	c.begin(client, &wt.request)
	if client.Killed() || c.flags&spec.Write != 0 && w.engine.mode.Load().awaitsQuorum() {
		return
	}
	if pin := w.engine.mode.Load().pinOn(&wt.request); pin != nil {
		pin.postpone(c.dbIndex, wt)
		return
	}
	if d := w.denial(client, c.cmd, c.Args); d.Reason != acl.Allowed {
		w.dequeue(wt)
		wt.suspension.Resume(func(resumed *Call) error { return resumed.worker.refuse(client, resumed.cmd, d) })
		return
	}
	err := c.route()
	if errors.Is(err, ErrHeld) {
		return
	}
	if err == nil {
		c.noteStraddle()
		err = c.cmd.Handler(c)
	}
	c.completeEffects()
	c.end()
	w.flushEffects()
	if wt.stillWaits && err == nil {
		return
	}
	if client.Tracker != nil {
		c.trackReads()
	}
	w.dequeue(wt)
	written := w.written
	wt.suspension.leadership = w.engine.Leadership()
	wt.suspension.Resume(func(resumed *Call) error {
		if c.journaled {
			resumed.journaled, resumed.worker.written = true, max(resumed.worker.written, written)
		}
		if c.Reply.Overflowed() {
			return ErrReplyTooLarge
		}
		resumed.Reply.Take(c.Reply)
		return err
	})
}

func (w *Worker) dequeue(wt *waiter) {
	for _, l := range wt.links {
		w.engine.waits.removeLocked(l)
	}
	if wt.links = nil; wt.retry != nil {
		wt.retry.Stop()
	}
}

// cancelWait takes a waiter, which may be nil, out of the queues. The worker
// runs exclusively or holds no lock.
func (w *Worker) cancelWait(wt *waiter) {
	if wt != nil {
		if !w.exclusive {
			w.lock(appendSlots(w.locked, wt.request.keys))
		}
		w.dequeue(wt)
		w.unlock()
	}
}

// UnblockWhere ends with an error the wait of each client blocked on keys for
// which verdict returns one. It is given the blocked command. The call is Exclusive.
func (c *Call) UnblockWhere(verdict func(blocked *Call) error) {
	if !c.Engine().waits.any() {
		return
	}
	blocked := &Call{Reply: new(resp.Writer), worker: c.worker}
	for _, client := range c.Engine().Clients() {
		if s := client.suspension; s != nil && s.waiter != nil {
			blocked.begin(client, &s.waiter.request)
			if err := verdict(blocked); err != nil {
				c.Unblock(client, err)
			}
		}
	}
}

// RedirectBlocked answers the blocked clients whose slots the Router no longer
// serves. The call is Exclusive.
func (c *Call) RedirectBlocked() {
	c.UnblockWhere(func(blocked *Call) error {
		if err := blocked.route(); !errors.Is(err, ErrHeld) {
			return err
		}
		return nil
	})
}

// RetryBlocked looks again at every key that a client
// waits for, since none is served while the Router holds its slot. Serving may
// write, so while the node may not it does nothing and reports false. The call is Exclusive.
func (c *Call) RetryBlocked() (done bool) {
	if m := c.Engine().mode.Load(); m.paused() || m.awaitsQuorum() {
		return false
	}
	for s, db := c.Engine().Store, 0; db < s.Databases(); db = s.NextDB(db + 1) {
		c.signalAll(db)
	}
	return true
}

// signalAll marks every key that is waited for in a database. The call is Exclusive.
func (c *Call) signalAll(db int) {
	c.Engine().waits.eachLocked(db, func(first *link[*waiter]) {
		c.worker.ready.Add(dbKey{db, string(first.key.Name)})
	})
}
