package scriptcmd

import "github.com/slotd/slotd/node/internal/engine"

const errNoScript = engine.Error("NOSCRIPT No matching script. Please use EVAL.")

// SCRIPT LOAD script
func (s *service) loadScript(c *engine.Call) error {
	p, err := s.compile(c.Arg(2), true)
	if err != nil {
		return err
	}
	p.known.Store(true)
	c.Reply.BulkString(p.script.SHA)
	return nil
}

// SCRIPT SHOW sha1
func (s *service) showScript(c *engine.Call) error {
	p := s.cache.bySHA(c.Arg(2))
	if p == nil {
		return errNoScript
	}
	c.Reply.BulkString(p.script.Source)
	return nil
}

// SCRIPT EXISTS sha1 [sha1 ...]
func (s *service) scriptsExist(c *engine.Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, sha := range c.Args[2:] {
		c.Reply.Bit(s.cache.bySHA(sha) != nil)
	}
	return nil
}

// SCRIPT FLUSH [ASYNC | SYNC]
func (s *service) flushScripts(c *engine.Call) error {
	if !hasFlushMode(c) {
		return engine.Error("ERR SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	s.cache.flush()
	c.Reply.OK()
	return nil
}

// Either mode leaves the freeing to the garbage collector.
func hasFlushMode(c *engine.Call) bool {
	return len(c.Args) == 2 || len(c.Args) == 3 && (c.ArgIs(2, "ASYNC") || c.ArgIs(2, "SYNC"))
}

// SCRIPT DEBUG NO
func debugScripts(c *engine.Call) error {
	switch {
	case c.Nested():
		return engine.Error("ERR SCRIPT DEBUG must be called outside a pipeline")
	case engine.AsksForDebugger(c.Args):
		c.Client.WantsDebugger = true
		return engine.Error("ERR slotd has no Lua debugger")
	case !c.ArgIs(2, "NO"):
		return engine.Error("ERR Use SCRIPT DEBUG YES/SYNC/NO")
	}
	c.Client.WantsDebugger = false
	c.Reply.OK()
	return nil
}

// killHandler returns FUNCTION KILL or SCRIPT KILL. In a cluster several scripts may be running.
func killHandler(functions bool) func(*engine.Call) error {
	const errUnkillable = engine.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
		"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
	return func(c *engine.Call) error {
		var refusal error = engine.Error("NOTBUSY No scripts in execution right now.")
		killed := false
		for _, running := range c.Engine().RunningScripts() {
			switch {
			case functions != (running.Function != ""):
				refusal = running.Busy()
			case running.Kill():
				killed = true
			default:
				refusal = errUnkillable
			}
		}
		if !killed {
			return refusal
		}
		c.Reply.OK()
		return nil
	}
}
