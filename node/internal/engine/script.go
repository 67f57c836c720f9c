package engine

import (
	"errors"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

// Script runs the commands of a script as parts of the call that started it.
// One value serves any number of scripts in turn.
type Script struct {
	ScriptRules

	outer  *Call
	runner *runner // nil if the script cannot leave its worker
	call   Call
	reply  resp.Writer
	batch  batch

	db            int
	overMaxMemory bool
	wrote         bool
	// lastError is the text of the latest command that failed.
	lastError string
	// slot is that of the script's keys, once it has one.
	slot    slots.Slot
	hasSlot bool
}

// ScriptRules say what a script is and what it may do.
type ScriptRules struct {
	// Function is the name of the function, or "" for EVAL.
	Function string
	ReadOnly bool
	// AllowOOM lets it write over maxmemory, and CrossSlot use any of the node's slots.
	AllowOOM, CrossSlot bool
}

// Begin starts a script, for a call that is Interruptible. Whatever the script
// needs of the call's arguments must be copied before the first Checkpoint.
func (s *Script) Begin(c *Call, rules ScriptRules) {
	w := c.worker
	s.ScriptRules, s.outer, s.runner = rules, c, c.root().runner
	s.db, s.wrote, s.lastError = c.Client.DB, false, ""
	s.overMaxMemory = w.config.MaxMemory > 0 && w.overMaxMemory && !c.Client.Replay
	s.ReadOnly = s.ReadOnly || c.flags&(spec.Write|spec.MayReplicate) == 0
	if s.hasSlot = len(c.keys) > 0; s.hasSlot {
		s.slot = c.keys[0].Slot
	}
	if s.runner != nil {
		s.runner.beginScript(s)
	}
	if w.engine.observeFrom.Load() == 0 {
		// MONITOR shows a script before its commands.
		flags := c.flags
		c.flags = flags&^spec.SkipMonitor | spec.SkipSlowlog
		w.engine.observer.Observe(c, 0)
		c.flags = flags
	}
}

// End ends the script. The call may then reply.
func (s *Script) End() {
	if s.runner != nil {
		s.runner.endScript()
	}
	client := s.outer.Client
	if client.DB != s.db {
		client.DB = s.db
	}
	if cap(s.reply.Bytes()) > connection.MaxKeptBytes {
		s.reply.Reset(nil)
	}
	if cap(s.batch.keys) > maxKeptArgs {
		s.batch = batch{}
	}
	s.outer, s.runner, s.call.parent = nil, nil, nil
	s.call.forget()
}

// Checkpoint is called often while the script computes. An error ends it.
func (s *Script) Checkpoint() error {
	if s.runner != nil {
		return s.runner.checkpoint()
	}
	if s.outer.worker.engine.scripts.aborting.Load() > 0 {
		s.outer.worker.engine.scripts.abortedWrites.CompareAndSwap(false, s.wrote)
		return errAborted
	}
	return nil
}

// Run runs a command, and returns its reply, which lasts until the next.
// Unless journal is set, neither the AOF nor a replica learns of it.
func (s *Script) Run(args [][]byte, resp3, journal bool) []byte {
	if s.runner != nil {
		s.runner.relock()
	}
	w, c := s.outer.worker, &s.call
	s.reply.Truncate(0)
	s.reply.RESP3 = resp3
	r := s.resolve(args)
	c.worker, c.parent, c.Reply, c.scripted = w, s.outer, &s.reply, true
	c.begin(s.outer.Client, &r)
	var err error
	if !journal && c.flags&spec.Write != 0 && w.engine.Leadership() != nil {
		err = Error("ERR With cluster-durability quorum every write is replicated, so redis.set_repl cannot withhold one")
	} else {
		err = s.admit(c)
	}
	switch {
	case err != nil:
		if r.cmd != nil {
			w.stats.Rejected(r.cmd.ID())
		}
		c.writeError(err)
	case journal:
		c.run()
		s.outer.journaled = s.outer.journaled || c.journaled
	default:
		c.runUnjournaled()
	}
	if failure := ErrorIn(s.reply.Bytes()); failure != "" {
		s.lastError = string(failure)
	}
	return s.reply.Bytes()
}

// ErrorIn returns the error that an encoded reply is, or "".
func ErrorIn(reply []byte) Error {
	if len(reply) == 0 || reply[0] != '-' {
		return ""
	}
	return Error(reply[1 : len(reply)-len("\r\n")])
}

// Failure returns the error for a script that has ended with err. One that it
// passes on from its command counts once.
func (s *Script) Failure(err error) error {
	if s.lastError != "" && strings.HasPrefix(ErrorText(err), s.lastError) {
		return countedError{err}
	}
	return err
}

func (s *Script) resolve(args [][]byte) request {
	r := request{args: args}
	if e := s.outer.worker.engine; e.translate(s.outer.Client, &r) {
		const worthComparing = 4
		s.batch.declared = s.outer.keys[:min(len(s.outer.keys), worthComparing)]
		s.batch.keys, s.batch.declared = s.batch.resolve(e, &r, s.batch.keys[:0]), nil
	}
	return r
}

// runUnjournaled takes back the call's effects. The deletions of keys that have
// expired are not the script's to withhold, so they come first.
func (c *Call) runUnjournaled() {
	for _, key := range c.keys {
		c.find(key)
	}
	f := &c.worker.effects
	length, count, db := len(f.encoded), f.count, f.db
	if c.run(); c.changed {
		c.worker.engine.aof.ExpectFailures()
	}
	f.encoded, f.count, f.db = f.encoded[:length], count, db
}

// Check reports whether the script's user may run a command. It returns the command, if there is one.
func (s *Script) Check(args [][]byte) (allowed bool, _ *Spec) {
	if s.runner != nil {
		s.runner.relock()
	}
	cmd := s.resolve(args).cmd
	if cmd == nil || !cmd.Accepts(len(args)) {
		return false, cmd
	}
	return s.outer.Permits(cmd, args), cmd
}

// admit is what precheck and Worker.admit are for a client's command.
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
	if err := s.checkSlots(c); err != nil {
		return err
	}
	if c.flags&spec.Write != 0 && !s.wrote {
		if s.runner != nil && !s.runner.startWriting() {
			return errKilled
		}
		s.wrote = true
	}
	return nil
}

// checkSlots checks that the script's locks cover a command, and that its keys are this node's.
func (s *Script) checkSlots(c *Call) error {
	const errOtherSlot = Error("ERR Script attempted to access keys that do not hash to the same slot")
	if c.flags&(spec.Exclusive|spec.ScansKeyspace) != 0 && s.outer.root().flags&spec.Exclusive == 0 {
		return Errorf("ERR Script holds only its slot, and '%s' needs the whole node. "+
			"Write the command's name in the script, or give it the flag allow-cross-slot-keys", c.cmd.FullName())
	}
	if len(c.keys) == 0 {
		return nil
	}
	if c.worker.engine.Router != nil && !c.Client.Replay {
		if slot := c.keys[0].Slot; !c.worker.holds(slot) { // the Router may look at the slot's keys
			return errOtherSlot
		}
		switch err := c.route(); {
		case err == nil || errors.Is(err, ErrHeld): // whoever holds the slot waits for the script
		case errors.Is(err, ErrCrossSlot):
			return Errorf("ERR Command '%s' in script attempted to access keys that don't hash to the same slot", c.cmd.FullName())
		case s.mayContinueAfter(c, err):
		default:
			return inScript(err)
		}
		if !s.hasSlot {
			s.slot, s.hasSlot = c.keys[0].Slot, true
		}
		if !s.CrossSlot && c.keys[0].Slot != s.slot {
			return errOtherSlot
		}
	}
	for i := range c.keys {
		if !c.worker.holds(c.keys[i].Slot) {
			return errOtherSlot
		}
	}
	return nil
}

// mayContinueAfter reports whether a refusal only says that the node has lost its
// lease or its place since the script was given its slot. Like a transaction,
// the script then runs to its end, or it would be half done.
func (s *Script) mayContinueAfter(c *Call, refusal error) bool {
	code, _, _ := strings.Cut(ErrorText(refusal), " ")
	if !s.hasSlot || c.keys[0].Slot != s.slot || code != "CLUSTERDOWN" && code != "MOVED" {
		return false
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

// InScript reports whether a script runs the call.
func (c *Call) InScript() bool { return c.scripted }
