package instance

import (
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/persistence"
	"github.com/slotd/slotd/node/internal/status/info"
)

// assemblePersistence leaves the node answering LOADING, until Start has loaded its files.
func (n *Instance) assemblePersistence(fsys vfs.FS) {
	n.Persistence = persistence.New(n.Engine, fsys)
	n.onStop(n.Persistence.Close)
	n.background(n.Persistence.Run)
	n.info.Add(info.Persistence, n.Persistence.Report)
}
