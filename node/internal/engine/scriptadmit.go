package engine

import (
	"errors"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// admit and admitLocked are what precheck and Worker.admit are for a client's command.
func (s *Script) admit(c *Call) error {
	switch cmd := c.cmd; {
	case cmd == nil:
		return Error("ERR Unknown Redis command called from script")
	case !cmd.Accepts(len(c.Args)) || cmd.Handler == nil:
		return Error("ERR Wrong number of args calling Redis command from script")
	case cmd.Flags&(spec.NoScript|spec.Debugging) != 0:
		return Error("ERR This Redis command is not allowed from script")
	}
	if err := c.AuthorizeInScript(c.cmd, c.Args); err != nil {
		return err
	}
	if s.ReadOnly && c.flags&(spec.Write|spec.MayReplicate) != 0 {
		return Error("ERR Write commands are not allowed from read-only scripts.")
	}
	// Once a script has written, it is allowed to finish.
	if m := c.worker.engine.mode.Load(); m.limited && !s.wrote && !c.Client.Replay {
		if m.refusals[StaleData] != nil && c.flags&spec.Stale == 0 {
			return Error("ERR Can not execute the command on a stale replica")
		}
		if err := m.refusalInScript(c.cmd, c.flags); err != nil {
			return err
		}
	}
	if s.overMaxMemory && !s.wrote && !s.AllowOOM && c.flags&spec.DenyOOM != 0 {
		return ErrOOM
	}
	return s.checkSlot(c)
}

// admitLocked makes the checks that need the command's locks.
func (s *Script) admitLocked(c *Call) error {
	if err := s.route(c); err != nil {
		return err
	}
	s.acted = s.acted || c.flags&acting != 0
	if c.flags&spec.Write != 0 && !s.wrote {
		if s.runner != nil && !s.runner.startWriting() {
			return errKilled
		}
		s.wrote = true
	}
	return nil
}

func (c *Call) isRouted() bool {
	return len(c.keys) > 0 && c.worker.engine.Router != nil && !c.Client.Replay
}

// checkSlot checks that a command's keys are in one slot, and in the script's unless that may leave it.
func (s *Script) checkSlot(c *Call) error {
	if !c.isRouted() {
		return nil
	}
	if c.Config.ClusterCrossSlot {
		s.leftSlot = s.leftSlot || s.hasSlot && !s.isAdmitted(c.keys)
		return nil
	}
	for i := range c.keys {
		if c.keys[i].Slot != c.keys[0].Slot {
			return Errorf("ERR Command '%s' in script attempted to access keys that don't hash to the same slot", c.cmd.FullName())
		}
	}
	if s.hasSlot && c.keys[0].Slot != s.slot {
		if !s.CrossSlot {
			return Error("ERR Script attempted to access keys that do not hash to the same slot")
		}
		s.leftSlot = true
	}
	return nil
}

// route checks that a command's keys are this node's.
func (s *Script) route(c *Call) error {
	if !c.isRouted() {
		return nil
	}
	err := c.route()
	switch {
	case err == nil:
	case s.mayContinueAfter(c, err):
	case !errors.Is(err, ErrHeld):
		return inScript(err)
	case len(s.outer.keys) > 0 && s.isAdmitted(c.keys):
		// The script was admitted to the slots, so whoever holds them waits for it.
	case !s.acted:
		return err // the client may try again
	case c.flags&spec.Write != 0:
		return inScript(err) // the slot's last writes may have been sent on already
	}
	if !s.hasSlot {
		s.slot, s.hasSlot = c.keys[0].Slot, true
	}
	if err == nil {
		s.noteAdmitted(c.keys)
	}
	return nil
}

// noteAdmitted records that the Router has let the script use the slots of keys.
func (s *Script) noteAdmitted(keys []store.Key) {
	for i := range keys {
		if slot := keys[i].Slot; slot != s.slot && s.outer.worker.engine.Router != nil {
			s.further.Add(slot)
			s.hasFurther = true
		}
	}
}

func (s *Script) isAdmitted(keys []store.Key) bool {
	return !slices.ContainsFunc(keys, func(key store.Key) bool { return key.Slot != s.slot && !s.further.Has(key.Slot) })
}

// mayContinueAfter reports whether a refusal only says that the node has lost its
// lease or its place since the script began. Like a transaction,
// the script then runs to its end, or it would be half done.
func (s *Script) mayContinueAfter(c *Call, refusal error) bool {
	code, _, _ := strings.Cut(ErrorText(refusal), " ")
	if !s.hasSlot || code != "CLUSTERDOWN" && code != "MOVED" {
		return false
	}
	if served := c.worker.engine.Router.ServedSlots(); !s.isAdmitted(c.keys) {
		return s.wrote && !slices.ContainsFunc(c.keys, func(key store.Key) bool { return !served.Has(key.Slot) })
	}
	admittedToRead := c.Config.ClusterAllowReadsWhenDown || c.worker.engine.IsReplica()
	return s.wrote || c.flags&spec.Write == 0 || !admittedToRead
}

// inScript rewords a refusal by the Router. A client would follow a redirection,
// and run again a script that may have written.
func inScript(refusal error) error {
	if strings.HasPrefix(ErrorText(refusal), "CLUSTERDOWN") {
		return Error("ERR Script attempted to access a key while the cluster is down")
	}
	return Error("ERR Script attempted to access a non local key in a cluster node")
}
