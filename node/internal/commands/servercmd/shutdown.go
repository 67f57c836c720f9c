package servercmd

import (
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

type shutdown struct {
	stop    func(config.ShutdownFlags) error
	abort   func() bool
	running atomic.Int32
}

// SHUTDOWN [SAVE | NOSAVE] [NOW] [FORCE] [SAFE] [FAILOVER] | SHUTDOWN ABORT
//
// The client gets no reply unless it fails.
func (s *shutdown) run(c *engine.Call) error {
	if len(c.Args) == 2 && c.ArgIs(1, "ABORT") {
		if s.abort() {
			c.Reply.OK()
			return nil
		}
		if s.running.Load() > 0 {
			return engine.Error("ERR A shutdown that has begun cannot be aborted.")
		}
		return engine.Error("ERR No shutdown in progress.")
	}
	var flags config.ShutdownFlags
	for i := 1; i < len(c.Args); i++ {
		switch {
		case c.ArgIs(i, "SAVE") && flags&config.ShutdownNoSave == 0:
			flags |= config.ShutdownSave
		case c.ArgIs(i, "NOSAVE") && flags&config.ShutdownSave == 0:
			flags |= config.ShutdownNoSave
		case c.ArgIs(i, "NOW"):
			flags |= config.ShutdownNow
		case c.ArgIs(i, "FORCE"):
			flags |= config.ShutdownForce
		case c.ArgIs(i, "SAFE"):
			flags |= config.ShutdownSafe
		case c.ArgIs(i, "FAILOVER"):
			flags |= config.ShutdownFailover
		default:
			return engine.ErrSyntax
		}
	}
	if busy := c.Engine().Busy(); busy != nil && flags&config.ShutdownNoSave == 0 {
		return busy
	}
	if !c.CanSuspend() { // stopping waits for this very worker
		return engine.Error("ERR SHUTDOWN isn't allowed for DENY BLOCKING client")
	}
	c.Engine().Log.Info("shutting down", "client", c.Client.Addr)
	s.running.Add(1)
	return c.Background(func() func(*engine.Call) error {
		defer s.running.Add(-1)
		if s.stop(flags) != nil {
			return okUnless(engine.Error("ERR Errors trying to SHUTDOWN. Check logs."))
		}
		return okUnless(nil)
	})
}
