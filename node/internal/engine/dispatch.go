package engine

import (
	"errors"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/engine/spec"
)

// dispatch takes one request from a client through to its reply. It reports
// false if the request must wait, having done nothing but arrange a Wake.
func (w *Worker) dispatch(client *Client, r *request) (done bool) {
	w.reply.RESP3, w.replyStart = client.RESP3, w.reply.Len()
	w.clock.advance()
	if err := w.precheck(client, r); err != nil {
		w.reject(client, r, err)
		w.mirrorRequest(client, r)
		w.afterReply(client, false)
		return true
	}
	tx := &client.transaction
	queue := tx.open && r.flags&spec.Immediate == 0
	if tx.open && r.cmd.FullName() == "exec" {
		w.summarize(tx, r)
	}
	if r.flags&spec.Scripted != 0 {
		r.prepareScript(client)
	}
	overMaxMemory := w.config.MaxMemory > 0 && !w.makeRoom(client, r.flags)

	c := &w.call
	c.begin(client, r)
	if queue {
		c.flags &^= spec.Exclusive | spec.TakesTurn
	}
	w.acquireFor(c)
	switch err := w.admit(c, overMaxMemory); {
	case err != nil:
		if w.finish(); errors.Is(err, errRetry) {
			return false
		}
		w.reject(client, r, err)
	case queue:
		w.leadership = nil // QUEUED says nothing about the data
		w.finish()
		w.enqueue(client, r)
		w.mirrorRequest(client, r)
	case w.config.ClusterSlotStatsEnabled:
		c.runForSlot()
		w.mirrorRequest(client, r)
		w.finish()
	case r.sharesClock && len(r.keys) == 1 && !w.exclusive:
		w.group.open = true
		c.run()
		w.mirrorRequest(client, r)
		w.finishInGroup(client)
	default:
		c.run()
		w.mirrorRequest(client, r)
		w.finish()
	}
	client.LastCommand = r.cmd
	client.totals.commands++
	w.afterReply(client, c.journaled)
	return true
}

// reject answers a request that will not run. That dooms an open transaction.
func (w *Worker) reject(client *Client, r *request, err error) {
	w.endRun()
	w.endGroup()
	if client.replayer != nil {
		client.reportFailure(r.failure(err))
	}
	if client.LastCommand = r.cmd; r.cmd != nil {
		w.stats.Rejected(r.cmd.ID())
		client.WantsDebugger = client.WantsDebugger || r.cmd.FullName() == "script|debug" && AsksForDebugger(r.args)
	}
	if r.cmd == nil || r.cmd.FullName() != "exec" {
		client.transaction.doomed = client.transaction.open
	} else {
		w.discardTransaction(client)
		if _, redirected := err.(redirection); !redirected { //nolint:errorlint // admit returns it unwrapped
			err = Error("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(ErrorText(err), "ERR "))
		}
	}
	w.writeError(err)
}

func (w *Worker) writeError(err error) {
	w.countError(err)
	w.reply.Error(ErrorText(err))
}

// afterReply follows the reply to each request. wrote says that it added to the journal.
func (w *Worker) afterReply(client *Client, wrote bool) {
	if client.Silent() {
		w.reply.Truncate(w.replyStart)
	}
	if wrote || w.leadership != nil {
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

// run calls the handler, and counts and reports the call.
func (c *Call) run() {
	started := c.worker.clock.elapsed
	failed := c.perform(c.cmd.Handler) != nil
	w := c.worker // a slow script moves its transaction to another
	id, observeFrom := c.cmd.ID(), time.Duration(w.engine.observeFrom.Load())
	if failed {
		w.stats.Failed(id)
	}
	if c.sharesClock && w.untimed.calls < maxUntimed && observeFrom >= minSharedObserved && c.Reply.Len()-c.replyStart <= maxUntimedBytes {
		w.untimed = untimedRun{id, w.untimed.calls + 1}
		return
	}
	took := w.clock.lap(started)
	w.stats.Ran(id, w.untimed.calls+1, took)
	if w.untimed.calls = 0; took >= observeFrom || int64(max(len(c.raw), c.ReplyBytes())) >= w.engine.observeBytes.Load() {
		w.engine.observer.Observe(c, took)
	}
}

// perform calls a handler, replaces its reply if it fails, and notes its effect.
func (c *Call) perform(handler func(*Call) error) error {
	if c.Config.NotifyKeyspaceEvents&overwriteEvents != 0 {
		c.noteDestinations()
	}
	if len(c.keys) > 1 {
		c.noteStraddle()
	}
	err := handler(c)
	if c.Reply.Overflowed() {
		err = ErrReplyTooLarge
	}
	if err != nil {
		c.Reply.Truncate(c.replyStart)
		c.writeError(err)
	}
	c.completeEffects()
	if c.Client.Tracker != nil && (c.parent != nil || !c.Client.waitsForKeys()) {
		c.trackReads()
	}
	c.end()
	return err
}
