package instance

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/proxy"
)

// assembleProxy completes an instance that holds no data. Its table has every
// command, for their keys and flags, but the proxy runs only the handlers that
// concern a connection. So the services behind the others are left out.
func (n *Instance) assembleProxy(loops int) error {
	n.assembleScripts()
	if err := n.Engine.Bind(engine.Services{Table: spec.NewTable(n.commands()...)}); err != nil {
		return err
	}
	n.proxy = proxy.New(n.Engine, n.Server, loops)
	if err := n.serve(loops, n.proxy.LoopWorker); err != nil {
		return err
	}
	n.proxy.Start()
	return nil
}

// stopProxy comes before the server stops, which must be given no connection from then on.
func (n *Instance) stopProxy() {
	if n.proxy != nil {
		n.proxy.Stop()
	}
}
