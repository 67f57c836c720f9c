package instance

import (
	"time"

	"github.com/slotd/slotd/node/internal/commands/scriptcmd"
	"github.com/slotd/slotd/node/internal/config"
)

func (n *Instance) assembleScripts() { n.scripts = scriptcmd.Commands(n.Engine, &n.info) }

// limitScripts keeps a script from holding up a shutdown: for longer than
// shutdown-timeout, or at all if nothing is to be saved.
func (n *Instance) limitScripts(flags config.ShutdownFlags) (lift func()) {
	if flags&config.ShutdownNoSave != 0 {
		return n.Engine.AbortScripts()
	}
	allow := make(chan func(), 1)
	timer := time.AfterFunc(n.Config.Get().ShutdownTimeout, func() { allow <- n.Engine.AbortScripts() })
	return func() {
		if !timer.Stop() {
			(<-allow)()
		}
	}
}
