package engine

import (
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

const errReplyOverLimit = Error("ERR a command's reply takes more memory than script-memory-limit allows")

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
	// wrote says that it has run a write, acted that it has done anything that others could see.
	wrote, acted bool
	leftSlot     bool
	restarted    bool
	// lastError is the text of the latest command that failed.
	lastError string
	// slot is that of the script's keys, once it has one.
	slot    slots.Slot
	hasSlot bool
	// further are the other slots that the Router has let it use.
	further    slots.Set
	hasFurther bool
}

// ScriptRules say what a script is and what it may do.
type ScriptRules struct {
	// Function is the name of the function, or "" for EVAL.
	Function string
	ReadOnly bool
	// AllowOOM lets it write over maxmemory, and CrossSlot use any of the node's slots.
	AllowOOM, CrossSlot bool
	// HasState says that it may change variables that outlast it.
	HasState bool
}

// Begin starts a script, for a call that is Interruptible. Whatever the script
// needs of the call's arguments must be copied before the first Checkpoint.
func (s *Script) Begin(c *Call, rules ScriptRules) {
	w := c.worker
	s.ScriptRules, s.outer, s.runner = rules, c, c.root().runner
	if s.hasFurther {
		s.further, s.hasFurther = slots.Set{}, false
	}
	s.db, s.wrote, s.acted, s.leftSlot, s.lastError = c.Client.DB, false, false, false, ""
	s.overMaxMemory = w.config.MaxMemory > 0 && w.overMaxMemory && !c.Client.Replay
	s.ReadOnly = s.ReadOnly || c.flags&(spec.Write|spec.MayReplicate) == 0
	if s.hasSlot = len(c.keys) > 0; s.hasSlot {
		s.slot = c.keys[0].Slot
		s.noteAdmitted(c.keys)
	}
	if s.reply.Admit == nil {
		s.reply.Admit = s.admitReply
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

// admitReply stops a command's reply while it is built, if the script could not hold it.
func (s *Script) admitReply(length int) bool {
	return int64(length) <= s.outer.worker.config.ScriptMemoryLimit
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
// Unless journal is set, neither the AOF nor a replica learns of it. An error ends the script.
func (s *Script) Run(args [][]byte, resp3, journal bool) ([]byte, error) {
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
	if err == nil {
		if err := s.reach(c); err != nil {
			return nil, err
		}
		err = s.admitLocked(c)
	}
	switch {
	case err != nil:
		if r.cmd != nil {
			c.worker.stats.Rejected(r.cmd.ID())
		}
		c.writeError(err)
	case journal:
		c.run()
		s.outer.journaled = s.outer.journaled || c.journaled
	default:
		c.runUnjournaled()
	}
	if s.reply.Discarding() {
		s.reply.Reset(nil)
		return nil, errReplyOverLimit
	}
	if failure := ErrorIn(s.reply.Bytes()); failure != "" {
		s.lastError = string(failure)
	}
	return s.reply.Bytes(), nil
}

// Unjournaled returns the bytes of the effects that wait for the script's end.
func (s *Script) Unjournaled() int {
	if s.outer == nil || s.outer.worker.effects.count == 0 {
		return 0
	}
	return len(s.outer.worker.effects.encoded)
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

// InScript reports whether a script runs the call.
func (c *Call) InScript() bool { return c.scripted }
