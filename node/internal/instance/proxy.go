package instance

import (
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/proxy"
)

// assembleProxy completes an instance that holds no data. Its table has every
// command, for their keys and flags, but the proxy runs only the handlers that
// concern a connection. So the services behind the others are left out.
func (n *Instance) assembleProxy(loops int) (err error) {
	n.assembleScripts()
	n.Engine.Table = spec.NewTable(n.commands()...)
	if err := n.assembleAccess(); err != nil {
		return err
	}
	n.proxy, err = proxy.Start(n.Engine, n.Server, loops)
	return err
}

// stopProxy comes before the server stops, which must be given no connection from then on.
func (n *Instance) stopProxy() {
	if n.proxy != nil {
		n.proxy.Stop()
	}
}
