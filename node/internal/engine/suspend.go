package engine

import (
	"bytes"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// Suspension is a command whose handler has returned without a reply. Its
// client runs nothing more until Resume, and its worker goes on serving others.
type Suspension struct {
	client  *Client
	request request
	wait    Wait
	timer   *time.Timer
	waiter  *waiter // set by Block
	// leadership is the one that the outcome depends on. Others set it just before Resume.
	leadership *journal.Leadership
	script     *slowScript // set while a slow script runs

	mu       sync.Mutex
	outcome  func(*Call) error
	timedOut bool
}

// Wait says how a Suspension can end other than by Resume.
type Wait struct {
	// Timeout is zero for none.
	Timeout time.Duration
	// OnTimeout replies when the time is up, or for CLIENT UNBLOCK. Without it,
	// the node is waiting for itself, and finishes even if the client's input ends.
	OnTimeout func(*Call) error
	// Done, if set, is called on the client's worker when the wait ends in any way.
	Done func()
	// HoldPushes keeps the client's messages back until after the reply.
	HoldPushes bool
}

// CanSuspend reports whether the command may wait. In a transaction or a replay it may not.
func (c *Call) CanSuspend() bool { return c.parent == nil && !c.Client.Replay && c.retrying == nil }

// Suspend leaves the command unanswered when its handler returns nil.
func (c *Call) Suspend(wait Wait) *Suspension {
	s := &Suspension{client: c.Client, request: request{cmd: c.cmd, flags: c.flags &^ spec.Exclusive}, wait: wait, leadership: c.worker.leadership}
	if wait.Timeout > 0 {
		s.timer = time.AfterFunc(wait.Timeout, s.expire)
	}
	c.Client.suspension = s
	return s
}

// Background runs slow work on a goroutine, and then the function that it
// returns as Resume does. Where the command cannot suspend, it runs both at
// once. The work must not use the call or its arguments.
func (c *Call) Background(work func() (reply func(*Call) error)) error {
	if !c.CanSuspend() {
		return work()(c)
	}
	s := c.Suspend(Wait{})
	go func() { s.Resume(work()) }()
	return nil
}

// Resume has the client's worker finish the command with reply, a handler whose
// Call has neither arguments nor keys. Any goroutine may call it. Only the first call counts.
func (s *Suspension) Resume(reply func(*Call) error) {
	s.mu.Lock()
	if s.outcome == nil {
		s.outcome = reply
	}
	s.mu.Unlock()
	s.client.Wake()
}

func (s *Suspension) expire() {
	s.mu.Lock()
	s.timedOut = true
	s.mu.Unlock()
	s.client.Wake()
}

func (s *Suspension) state() (outcome func(*Call) error, timedOut bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.outcome, s.timedOut
}

// Unblock ends another client's wait as its timeout would or, if err is not
// nil, with that. It reports whether there was such a wait. The call is Exclusive.
func (c *Call) Unblock(other *Client, err error) bool {
	s := other.suspension
	if s == nil || s.wait.OnTimeout == nil {
		return false
	}
	if outcome, _ := s.state(); outcome != nil {
		return false
	}
	c.worker.cancelWait(s.waiter)
	if err == nil {
		s.Resume(s.wait.OnTimeout)
	} else {
		s.leadership = nil
		s.Resume(func(*Call) error { return err })
	}
	return true
}

// finishSuspended answers the client's suspended command, and reports whether it could.
func (w *Worker) finishSuspended(client *Client) bool {
	s := client.suspension
	outcome, timedOut := s.state()
	if outcome == nil {
		if !timedOut {
			return false
		}
		// Once out of the queues it cannot be served, but it may just have been.
		w.cancelWait(s.waiter)
		if outcome, _ = s.state(); outcome == nil {
			outcome = s.wait.OnTimeout
		}
	}
	s.end()
	w.reply.RESP3, w.replyStart = client.RESP3, w.reply.Len()
	c := &w.call
	c.begin(client, &s.request)
	w.leadership, w.unconfirmed.resumed = s.leadership, true
	started := w.clock.elapsed
	if c.perform(outcome) != nil {
		w.stats.Failed(c.cmd.ID())
	}
	if s.waiter != nil && w.engine.observeFrom.Load() < int64(minSharedObserved) {
		c.Args = s.waiter.request.args
		w.engine.observer.Observe(c, w.clock.lap(started))
	}
	w.finish()
	client.NoteActive(w.clock.nowMillis)
	w.afterReply(client, c.journaled)
	return client.suspension == nil
}

func (s *Suspension) end() {
	s.client.suspension = nil
	if s.timer != nil {
		s.timer.Stop()
	}
	if s.wait.Done != nil {
		s.wait.Done()
	}
}

func (c *Client) statusWhileSuspended(w *Worker) connection.Status {
	s := c.suspension
	if !c.InputEnded() || s.wait.OnTimeout == nil {
		return connection.Parked
	}
	w.cancelWait(s.waiter)
	if outcome, _ := s.state(); outcome != nil {
		return connection.Parked // served just in time, and a Wake is on its way
	}
	s.end()
	c.closing = true
	return connection.Finished
}

func (w *Worker) abandonSuspension(c *Client) {
	if s := c.suspension; s != nil {
		w.cancelWait(s.waiter)
		s.end()
	}
}

func cloneArgs(args [][]byte) [][]byte {
	clones := make([][]byte, len(args))
	for i, arg := range args {
		clones[i] = bytes.Clone(arg)
	}
	return clones
}
