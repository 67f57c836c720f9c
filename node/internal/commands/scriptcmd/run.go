package scriptcmd

import (
	"errors"
	"sync/atomic"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/script"
)

// source is what the first argument of a command that runs a script is.
type source uint8

const (
	byText source = iota
	bySHA
	byFunction
)

// program is a script or a function, with what must be locked for it.
type program struct {
	script    *script.Script
	function  *script.Function
	flags     script.Flags
	lockScope *lockScope
	// known says that a script has been run or loaded. Until then it is only compiled, and its SHA-1 finds nothing.
	known atomic.Bool
	// reused says that it has run again since the cache last thought of dropping it.
	reused atomic.Bool
}

// find returns nil if the program is not loaded.
func (s *service) find(from source, name []byte) *program {
	switch from {
	case byText:
		return s.cache.byText(name)
	case bySHA:
		return s.cache.bySHA(name)
	default:
		return s.catalog().find(name)
	}
}

// refine gives a request the flags that its program declares, and the locks that it needs.
func (s *service) refine(from source, args [][]byte, flags spec.Flags) spec.Flags {
	declared, p := script.Undeclared, s.find(from, args[1])
	if p != nil {
		declared = p.flags
	} else if from == byText {
		declared, _ = script.ShebangFlags(args[1]) // the handler reports an error
	}
	if flags |= s.locksFor(p, args); declared&script.Undeclared != 0 {
		return flags
	}
	if flags &^= spec.MayReplicate; declared&script.AllowStale == 0 {
		flags &^= spec.Stale
	}
	if declared&script.NoWrites == 0 {
		if flags |= spec.Write; declared&script.AllowOOM == 0 {
			flags |= spec.DenyOOM
		}
	}
	return flags
}

// locksFor returns what a program needs beyond the slots of its keys.
func (s *service) locksFor(p *program, args [][]byte) spec.Flags {
	if p == nil { // it may be there by the time that the request runs
		return spec.TakesTurn
	}
	keys, _ := number.ParseInt(args[2])
	switch scope, rest := p.lockScope, args[3:]; {
	case scope.onlyDeclared() || keys < 0 || keys > int64(len(rest)):
		return 0
	case scope.wholeNode || keys == 0 || s.engine.Router == nil:
		return spec.Exclusive
	case s.engine.Config.Get().ClusterCrossSlot && (scope.opaque || scope.mayLeave(rest[:keys], rest[keys:])):
		return spec.Exclusive // taking turns could end in a deadlock, which fails a script half way
	case p.hasState() || p.flags&script.Undeclared != 0 && scope.mayLeave(rest[:keys], rest[keys:]):
		return spec.TakesTurn
	}
	return 0
}

func (p *program) hasState() bool { return p.function != nil && p.function.Library.Home != nil }

// EVAL script numkeys [key ...] [arg ...], and likewise EVALSHA sha1 and FCALL function
func (s *service) run(c *engine.Call, from source) error {
	p := s.find(from, c.Arg(1))
	if p == nil && from == byFunction {
		return engine.Error("ERR Function not found")
	}
	keys, err := keyCount(c, from)
	switch {
	case err != nil:
		return err
	case p == nil && from == bySHA:
		return errNoScript
	case p == nil || from == byText && !p.known.Load():
		if p, err = s.compile(c.Arg(1), false); err != nil {
			return err
		}
		p.known.Store(true)
	case !p.reused.Load(): // a store would pass the cache line from loop to loop
		p.reused.Store(true)
	}
	rules, err := p.rules(c)
	if err != nil {
		return err
	}
	machine := s.machine()
	defer s.machines.put(machine)
	var reply []byte
	machine.Begin(c, rules)
	for again := true; again; again = machine.Restart() {
		request := script.Request{Keys: c.Args[3 : 3+keys], Args: c.Args[3+keys:], RESP3: c.Reply.RESP3}
		if p.script != nil {
			reply, err = machine.vm.Eval(machine, p.script, request)
		} else {
			reply, err = machine.call(p.function, s.catalog(), request)
		}
	}
	machine.End()
	p.lockScope.note(machine.LeftSlot())
	if returned := engine.ErrorIn(reply); returned != "" {
		err = returned
	}
	if err != nil {
		return machine.Failure(asReply(err))
	}
	c.Reply.Raw(reply)
	return nil
}

func keyCount(c *engine.Call, from source) (int, error) {
	keys, err := c.Int(2)
	switch {
	case err != nil && from == byFunction:
		return 0, engine.Error("ERR Bad number of keys provided")
	case err != nil:
		return 0, err
	case keys > len(c.Args)-3:
		return 0, engine.Error("ERR Number of keys can't be greater than number of args")
	case keys < 0:
		return 0, engine.Error("ERR Number of keys can't be negative")
	}
	return keys, nil
}

func (p *program) rules(c *engine.Call) (rules engine.ScriptRules, _ error) {
	readOnlyCommand := c.Spec().Flags&spec.ReadOnly != 0
	switch {
	case p.flags&script.NoCluster != 0 && c.Engine().Router != nil:
		return rules, engine.Error("ERR Can not run script on cluster, 'no-cluster' flag is set.")
	case readOnlyCommand && p.flags&(script.NoWrites|script.Undeclared) == 0:
		return rules, engine.Error("ERR Can not execute a script with write flag using *_ro command.")
	case p.function != nil:
		rules.Function = p.function.Name
	}
	rules.ReadOnly = readOnlyCommand || p.flags&script.NoWrites != 0
	rules.AllowOOM = p.flags&script.AllowOOM != 0
	rules.CrossSlot = p.flags&(script.AllowCrossSlotKeys|script.Undeclared) != 0
	rules.HasState = p.hasState()
	return rules, nil
}

// asReply keeps the code of an error that has one.
func asReply(err error) error {
	if err == nil {
		return nil
	}
	if reply, ok := errors.AsType[script.Error](err); ok {
		return engine.Error(reply)
	}
	return err
}
