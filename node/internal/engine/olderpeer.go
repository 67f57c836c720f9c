package engine

import (
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
)

// The first release of slotd passes over a replicated command that it does not know,
// and would differ from its primary without a word. So nothing enters the journal
// that it could not run, for as long as the cluster has such a member.

type olderPeer struct {
	address atomic.Pointer[string] // nil if there is none
	outrun  atomic.Bool
}

// SetOlderPeer gives the address of a member that runs that release, or "" if none does.
func (e *Engine) SetOlderPeer(address string) {
	if address == "" {
		e.olderPeer.address.Store(nil)
	} else {
		e.olderPeer.address.Store(&address)
	}
}

// HasNewerWrites reports whether the journal may hold what that release cannot run.
func (e *Engine) HasNewerWrites() bool { return e.olderPeer.outrun.Load() }

// AdmitNewer must allow a write whose effect that release cannot run, before it changes anything.
func (c *Call) AdmitNewer(feature string) error {
	p := &c.worker.engine.olderPeer
	if address := p.address.Load(); address != nil && !c.Client.Replay {
		return Errorf("ERR %s needs every node of the cluster to be upgraded, and %s is not", feature, *address)
	}
	if !p.outrun.Load() {
		p.outrun.Store(true)
	}
	return nil
}

// AdmitDB is AdmitNewer for the use of a database. In a cluster that release has only the first.
func (c *Call) AdmitDB(db int) error {
	if db == 0 || !c.Config.ClusterEnabled {
		return nil
	}
	return c.AdmitNewer("a database other than 0")
}

// AdmitFieldExpiry is AdmitNewer for giving a hash's field an expiry time.
func (c *Call) AdmitFieldExpiry() error { return c.AdmitNewer(hash.ExpiryFeature) }

// AdmitValue is AdmitNewer for storing a whole value that comes from outside.
func (c *Call) AdmitValue(v types.Value) error {
	d, err := c.worker.engine.Types.Of(v.Kind)
	if err != nil || d.Newer == nil || d.Newer(v) == "" {
		return err
	}
	return c.AdmitNewer(d.Newer(v))
}
