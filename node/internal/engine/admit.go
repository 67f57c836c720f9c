package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/slotd/slotd/node/internal/engine/spec"
)

// Admission makes the checks that depend on the node's state. They come after the
// locks, so that no write lands on a slot or a node that has just stopped taking it.
// Each returns nil to let the request go on, the error that refuses it, or errStall.

// delay is an outcome of admission that no client is told of.
type delay string

func (d delay) Error() string { return string(d) }

const (
	// errStall makes a request wait until the mode that it has seen is replaced.
	errStall = delay("the request waits for a change of mode")
	// errRetry says that a request is to be left unread until its client is woken.
	errRetry = delay("the request is to be tried again")
)

// admit returns nil if a call may run now, errRetry, or the error that refuses it.
func (w *Worker) admit(c *Call, overMaxMemory bool) error {
	e, client := w.engine, c.Client
	if client.Killed() { // perhaps while it waited for the locks
		return errRetry
	}
	m := e.mode.Load()
	var err error
	switch {
	case !client.Replay:
		err = c.admitClient(m, overMaxMemory)
	case client.importer == nil:
		err = c.admitReplay(m)
	default:
		err = c.admitImport(m)
	}
	if err != nil {
		if errors.Is(err, errStall) {
			e.stall(client, m)
			return errRetry
		}
		return err
	}
	if c.flags.MayWrite() && e.Store.WritesThrottled() { // a snapshot has fallen behind
		e.Store.AfterThrottle(client.Wake)
		return errRetry
	}
	if m.leadership != nil && c.flags.UsesData() && !client.Replay {
		w.leadership = m.leadership
	}
	return nil
}

// admitClient is for the requests of clients. Its order decides which of several errors a client sees.
func (c *Call) admitClient(m *mode, overMaxMemory bool) error {
	if w := c.worker; w.exclusive { // ACL SETUSER may have run while it waited for the gates
		if err := w.authorize(c.Client, &c.request); err != nil {
			return err
		}
	}
	if m.limited && !c.Client.Replica {
		if m.reserver != nil && (len(c.keys) > 0 || c.flags&spec.ScansKeyspace != 0) {
			return errStall
		}
		if err := cmp.Or(c.checkPins(m), m.checkPauses(c.flags)); err != nil {
			return err
		}
	}
	if err := c.route(); err != nil {
		return stallIfHeld(redirection{err})
	}
	if m.redirect != nil && c.Client.FollowsRedirects && (c.flags&spec.Write != 0 || c.flags&spec.ReadOnly != 0 && !c.Client.ReadsFromReplica) {
		return m.redirect
	}
	if overMaxMemory && c.flags&spec.DenyOOM != 0 {
		return ErrOOM
	}
	if m.limited {
		return stallIfHeld(m.refusal(c.cmd, c.flags))
	}
	return nil
}

// admitReplay is for the AOF and a primary's stream. They are history, so they
// are never refused, and wait only for slow scripts.
func (c *Call) admitReplay(m *mode) error {
	if slices.ContainsFunc(m.pins, func(p *Pin) bool { return p.script != nil && p.delays(&c.request) }) {
		return c.stallForPin()
	}
	return nil
}

// admitImport is for another node's history that becomes this node's own writes.
func (c *Call) admitImport(m *mode) error {
	if err := cmp.Or(c.admitReplay(m), m.checkPauses(c.flags)); err != nil {
		return err
	}
	return cmp.Or(m.refusal(c.cmd, c.flags), c.Client.importer.Admit(c))
}

// checkPins has a request wait for the pins in its way, unless one is a script that has become busy.
func (c *Call) checkPins(m *mode) error {
	delayed := false
	for _, p := range m.pins {
		if p.delays(&c.request) {
			if err := p.busy(); err != nil {
				return err
			}
			delayed = true
		}
	}
	if delayed {
		return c.stallForPin()
	}
	return nil
}

// stallForPin notes when it is whole-node work that waits; see slowScript.delays.
func (c *Call) stallForPin() error {
	if e := c.Engine(); c.flags&(spec.Exclusive|spec.ScansKeyspace) != 0 && c.flags&spec.Scripted == 0 && e.anySlowScript() != nil {
		e.scripts.awaited.Store(true)
	}
	return errStall
}

func (m *mode) checkPauses(flags spec.Flags) error {
	if m.pauses[PauseAll] > 0 || (m.pauses[PauseWrites] > 0 && flags&(spec.Write|spec.MayReplicate) != 0) {
		return errStall
	}
	return nil
}

func stallIfHeld(err error) error {
	if errors.Is(err, ErrHeld) {
		return errStall
	}
	return err
}
