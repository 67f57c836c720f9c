package engine

import (
	"cmp"
	"errors"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// Router decides, in cluster mode, which requests this node serves.
type Router interface {
	// Route returns nil, or the Error that redirects or refuses a call whose
	// keys are all in slot. The slot is locked. For EXEC, the call has the keys
	// and flags of the whole transaction. ErrHeld makes the call wait.
	Route(c *Call, slot slots.Slot) error
	// AdmitKeyless is Route for a call that may write, and names no key.
	AdmitKeyless() error
	// Receipts returns nil if the writes made so far may be acknowledged, and
	// otherwise what will say when. keyed says that some of them named keys.
	Receipts(keyed bool) *journal.Receipts
	// Zone returns the zone that the node has been given, if any.
	Zone() string
	// RouteFlush is Route for a flush. It also names the slots whose keys must stay.
	RouteFlush() (spared slots.Set, _ error)
}

// ErrHeld is what a Router returns to have a request routed again after the next Engine.Hide.
const ErrHeld = Error("TRYAGAIN The slot is changing hands")

// screen makes the checks that need only the request and the client.
func (w *Worker) screen(client *Client, r *request) error {
	switch cmd := r.cmd; {
	case cmd == nil:
		if Is(r.args[0], "POST") || Is(r.args[0], "Host:") {
			// A web page can make a browser send HTTP whose body is commands.
			w.engine.Log.Warn("closing a client that speaks HTTP", "addr", client.Addr)
			client.closing, client.silent = true, true
		}
		return w.engine.errUnknown(r)
	case !cmd.Accepts(len(r.args)) || cmd.Handler == nil:
		return ErrArity(cmd)
	case !client.user.Unrestricted():
		if err := w.authorize(client, r); err != nil {
			return err
		}
	}
	switch cmd := r.cmd; {
	case cmd.Flags&spec.Debugging != 0 && !w.config.EnableDebugCommand.Allows(client.Local):
		return errDebugDisabled
	case cmd.Flags&spec.Scripted != 0 && client.WantsDebugger:
		return ErrNoDebugger
	case client.transaction.open && cmd.Flags&spec.NoMulti != 0:
		return Error("ERR Command not allowed inside a transaction")
	case client.Subscriber != nil && !client.RESP3 && cmd.Flags&spec.Subscribed == 0 && client.Subscriber.Active():
		return Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", cmd.FullName())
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
		if overLimit && c.flags&spec.DenyOOM != 0 {
			return false, ErrOOM
		}
		if m.limited {
			if err := m.refusal(c.cmd, c.flags); errors.Is(err, ErrHeld) {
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
	if c.flags&(spec.Write|spec.Scripted) != 0 && e.Store.WritesThrottled() && c.flags.MayWrite() {
		e.Store.AfterThrottle(c.Client.Wake)
		return true, nil
	}
	if m.mandate != nil && c.flags.UsesData() && !c.Client.Replay {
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
		verdict = m.refusal(c.cmd, c.flags)
	}
	return false, cmp.Or(verdict, c.Client.Guard(c))
}

// redirection is a refusal by the Router, which EXEC passes on unchanged.
type redirection struct{ error }

func (r redirection) Unwrap() error { return r.error }

func (c *Call) route() error {
	router := c.worker.engine.Router
	if c.flags&spec.Flushes != 0 {
		if _, err := c.worker.engine.KeptByFlush(); err != nil {
			return err
		}
	}
	switch {
	case router == nil:
		return nil
	case len(c.keys) > 0:
	case c.flags.MayWrite():
		return router.AdmitKeyless()
	default:
		return nil
	}
	c.worker.unsettled.keyed = true
	slot := c.keys[0].Slot
	for i := 1; i < len(c.keys); i++ {
		if c.keys[i].Slot != slot {
			return ErrCrossSlot
		}
	}
	return router.Route(c, slot)
}
