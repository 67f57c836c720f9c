package command

import (
	"cmp"
	"errors"
	"strings"
)

// dispatch takes one request from a client through to its reply. It reports
// false if the request must wait, having done nothing but arrange a Wake.
func (w *Worker) dispatch(client *Client, r *request) (done bool) {
	w.reply.RESP3, w.replyStart = client.RESP3, w.reply.Len()
	w.clock.advance()
	if err := w.screen(client, r); err != nil {
		w.reject(client, r, err)
		w.relay(client, r)
		w.afterReply(client, false)
		return true
	}
	tx := &client.transaction
	queue := tx.open && r.flags&Immediate == 0
	if tx.open && r.spec.fullName == "exec" {
		tx.summarize(r)
	}
	overLimit := w.config.MaxMemory > 0 && !w.makeRoom(client)

	c := &w.call
	c.begin(client, r)
	if queue {
		c.flags &^= Exclusive
	}
	w.acquireFor(c)
	wait, verdict := w.admit(c, overLimit)
	switch {
	case wait:
		w.finish()
		return false
	case verdict != nil:
		w.finish()
		w.reject(client, r, verdict)
	case queue:
		w.mandate = nil // QUEUED says nothing about the data
		w.finish()
		w.enqueue(client, r)
		w.relay(client, r)
	case w.config.ClusterSlotStatsEnabled:
		c.runForSlot()
		w.relay(client, r)
		w.finish()
	default:
		c.run()
		w.relay(client, r)
		w.finish()
	}
	client.LastCommand = r.spec
	w.afterReply(client, c.journaled)
	return true
}

// acquireFor takes a call's locks. EXEC needs those of the watched keys too.
func (w *Worker) acquireFor(c *Call) {
	if tx := &c.Client.transaction; len(tx.watched) > 0 && tx.open && c.spec.fullName == "exec" && c.flags&Exclusive == 0 {
		w.lock(tx.appendWatchedSlots(appendSlots(w.locked, c.keys)))
	} else {
		w.acquire(&c.request)
	}
}

// screen makes the checks that need only the request and the client.
func (w *Worker) screen(client *Client, r *request) error {
	switch spec := r.spec; {
	case spec == nil:
		if Is(r.args[0], "POST") || Is(r.args[0], "Host:") {
			// A web page can make a browser send HTTP whose body is commands.
			w.engine.Log.Warn("closing a client that speaks HTTP", "addr", client.Addr)
			client.closing, client.silent = true, true
		}
		return w.engine.errUnknown(r)
	case !spec.Accepts(len(r.args)) || spec.Handler == nil:
		return spec.ErrArity()
	case !client.user.Unrestricted():
		if err := w.authorize(client, r); err != nil {
			return err
		}
	}
	switch spec := r.spec; {
	case spec.Flags&Debugging != 0 && !w.config.EnableDebugCommand.Allows(client.Local):
		return errDebugDisabled
	case client.transaction.open && spec.Flags&NoMulti != 0:
		return Error("ERR Command not allowed inside a transaction")
	case client.Subscriber != nil && !client.RESP3 && spec.Flags&Subscribed == 0 && client.Subscriber.Active():
		return Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", spec.fullName)
	}
	return nil
}

// admit makes the checks that depend on the node's state. They come after the
// locks, so that no write lands on a slot or a node that has just stopped taking it.
func (w *Worker) admit(c *Call, overLimit bool) (wait bool, verdict error) {
	e := w.engine
	if c.Client.Killed() { // perhaps while it waited for the locks
		return true, nil
	}
	m := e.mode.Load()
	if !c.Client.Replay {
		if w.exclusive { // ACL SETUSER may have run while it waited for the gates
			if err := w.authorize(c.Client, &c.request); err != nil {
				return false, err
			}
		}
		if m.limited && !c.Client.Replica {
			if wait, verdict := e.holdUp(c, m); wait || verdict != nil {
				return wait, verdict
			}
		}
		if err := c.route(); err != nil {
			if errors.Is(err, ErrHeld) {
				e.stall(c.Client, m)
				return true, nil
			}
			return false, redirection{err}
		}
		if overLimit && c.flags&DenyOOM != 0 {
			return false, ErrOOM
		}
		if m.limited {
			if err := m.refusal(c.spec, c.flags); errors.Is(err, ErrHeld) {
				e.stall(c.Client, m)
				return true, nil
			} else if err != nil {
				return false, err
			}
		}
	} else if wait, _ := e.awaitPins(c, e.mode.Load()); wait {
		return true, nil
	} else if c.Client.Guard != nil {
		if wait, verdict := e.admitGuarded(c); wait || verdict != nil {
			return wait, verdict
		}
	}
	if c.flags&(Write|Scripted) != 0 && e.Store.Backlogged() && c.flags.mayWrite() {
		e.Store.AfterBacklog(c.Client.transport.Wake)
		return true, nil
	}
	if m.mandate != nil && c.flags.usesData() && !c.Client.Replay {
		w.mandate = m.mandate
	}
	return false, nil
}

// admitGuarded is for another node's history that becomes this node's own writes.
func (e *Engine) admitGuarded(c *Call) (wait bool, verdict error) {
	m := e.mode.Load()
	if m.holdsUp(c.flags) {
		e.stall(c.Client, m)
		return true, nil
	}
	if m.limited {
		verdict = m.refusal(c.spec, c.flags)
	}
	return false, cmp.Or(verdict, c.Client.Guard(c))
}

// redirection is a refusal by the Router, which EXEC passes on unchanged.
type redirection struct{ error }

func (r redirection) Unwrap() error { return r.error }

func (c *Call) route() error {
	router := c.worker.engine.Router
	if router == nil || len(c.keys) == 0 {
		return nil
	}
	slot := c.keys[0].Slot
	for i := 1; i < len(c.keys); i++ {
		if c.keys[i].Slot != slot {
			return ErrCrossSlot
		}
	}
	return router.Route(c, slot)
}

// reject answers a request that will not run. That dooms an open transaction.
func (w *Worker) reject(client *Client, r *request, err error) {
	w.endRun()
	if client.LastCommand = r.spec; r.spec != nil {
		w.stats.Of(r.spec).Rejected++
	}
	if r.spec == nil || r.spec.fullName != "exec" {
		client.transaction.doomed = client.transaction.open
	} else {
		w.discardTransaction(client)
		if _, redirected := err.(redirection); !redirected { //nolint:errorlint // admit returns it unwrapped
			err = Error("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(ErrorText(err), "ERR "))
		}
	}
	w.writeError(client, err)
}

func (w *Worker) writeError(client *Client, err error) {
	if client.OnError != nil {
		client.OnError(err)
	}
	w.stats.countError(err)
	w.reply.Error(ErrorText(err))
}

// afterReply follows the reply to each request. wrote says that it added to the journal.
func (w *Worker) afterReply(client *Client, wrote bool) {
	if client.silent || client.modifiers.skipReply {
		w.reply.Truncate(w.replyStart)
	}
	if wrote || w.mandate != nil {
		w.noteReply(client, wrote)
	}
	if client.suspension == nil {
		client.next.asking = client.next.asking || (client.modifiers.asking && client.transaction.open)
		client.modifiers, client.next = client.next, modifiers{}
		if client.Tracker != nil {
			client.Tracker.afterReply()
		}
	}
	if client.hasMail() && !client.closing {
		client.deliverMail(&w.reply, w.reply.Len())
	}
}

// perform calls a handler, replaces its reply if it fails, and notes its effect.
func (c *Call) perform(handler func(*Call) error) error {
	err := handler(c)
	if c.Reply.Overflowed() {
		err = ErrReplyTooLarge
	}
	if err != nil {
		c.Reply.Truncate(c.replyStart)
		c.writeError(err)
	}
	if c.changed && !c.propagated {
		c.PropagateVerbatim()
	}
	if c.Client.Tracker != nil && (c.parent != nil || !c.Client.waitsForKeys()) {
		c.trackReads()
	}
	c.end()
	return err
}
