package searchcmd

import (
	"strings"
	"time"

	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/search"
)

const errNotMember = engine.Error("NOPERM this command is for the nodes of a cluster")

// argsOf copies the request, with the command's own name in upper case.
func argsOf(c *engine.Call) []string {
	args := make([]string, len(c.Args))
	for i, arg := range c.Args[1:] {
		args[1+i] = string(arg)
	}
	args[0] = strings.ToUpper(c.Spec().Name)
	return args
}

func callerOf(c *engine.Call) search.Caller {
	return search.Caller{User: c.Client.User().Name(), May: c.PrefixRights(), Nested: !c.CanSuspend(), Received: time.Now()}
}

// offLoop computes a result on another goroutine, and replies with it. In a
// transaction or a script, which has the node to itself, it does so at once.
func offLoop[T any](h handlers, c *engine.Call, work func(search.Caller, []string) (T, error), reply func(*engine.Call, T)) error {
	return startedBy(h.service.Go, h, c, work, reply)
}

// inLane is offLoop for a query.
func inLane[T any](h handlers, c *engine.Call, work func(search.Caller, []string) (T, error), reply func(*engine.Call, T)) error {
	return startedBy(h.service.Queue, h, c, work, reply)
}

func startedBy[T any](start func(func()), h handlers, c *engine.Call, work func(search.Caller, []string) (T, error), reply func(*engine.Call, T)) error {
	if c.Client.DB != 0 {
		return engine.Error("ERR indexes cover only database 0")
	} else if c.Client.Replay { // a read changes nothing
		return nil
	}
	caller, args := callerOf(c), argsOf(c)
	var result T
	var err error
	finish := func(c *engine.Call) error {
		if err == nil {
			reply(c, result)
		}
		return err
	}
	if caller.Nested {
		h.service.Lend(func() { result, err = work(caller, args) })
		return finish(c)
	}
	suspension := c.Suspend(engine.Wait{})
	start(func() {
		result, err = work(caller, args)
		suspension.Resume(finish)
	})
	return nil
}

func replyOK(c *engine.Call, _ struct{}) { c.Reply.OK() }

// onAnyNode lets a cluster's replica take a change of a definition, which it passes on.
func (h handlers) onAnyNode(_ [][]byte, flags spec.Flags) spec.Flags {
	if h.service.OnClusterReplica() {
		return flags &^ spec.Write
	}
	return flags
}

// FT.CREATE, FT.ALTER, FT.DROPINDEX and the commands for aliases
func (h handlers) define(c *engine.Call) error {
	switch {
	case c.Client.DB != 0:
		return engine.Error("Cannot create index on db != 0")
	case c.Client.Replay || h.service.IsAlone() && c.Flags()&spec.Write != 0:
		c.Reply.OK()
		return h.service.DefineHere(c, callerOf(c), argsOf(c))
	case !c.CanSuspend():
		return search.ErrNested
	}
	return offLoop(h, c, func(caller search.Caller, args []string) (struct{}, error) {
		return struct{}{}, h.service.Define(caller, args)
	}, replyOK)
}

// isTrusted keeps the commands between nodes from giving a user keys or commands that it lacks.
func isTrusted(c *engine.Call) bool { return c.Client.IsMember() || c.PrefixRights() == nil }

// FT._MERGE entries
func merge(c *engine.Call) error {
	if !isTrusted(c) {
		return errNotMember
	}
	entries, err := indexdefs.Decode(string(c.Arg(1)))
	if err == nil {
		err = c.AdmitIndexes()
	}
	if err == nil {
		c.MergeIndexes(entries)
		c.Reply.OK()
	}
	return err
}

// FT._SHARD verb argument ...
func (h handlers) serveShard(c *engine.Call) error {
	if !isTrusted(c) {
		return errNotMember
	} else if c.ArgIs(1, "KEYS") {
		c.Reply.Int(c.KeyCount())
		return nil
	}
	return offLoop(h, c, func(_ search.Caller, args []string) ([]byte, error) { return h.service.Serve(args[1:]) },
		func(c *engine.Call, reply []byte) { c.Reply.Raw(reply) })
}

// FT._PURGE request
func (h handlers) purge(c *engine.Call) error {
	if !isTrusted(c) || c.Client.DB != 0 {
		return errNotMember
	}
	return h.service.Purge(c, argsOf(c)[1:])
}
