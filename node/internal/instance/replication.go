package instance

import (
	"context"
	"errors"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/replication"
)

var errShutdownAborted = errors.New("SHUTDOWN ABORT called the shutdown off")

// assembleReplication joins the cluster too, in cluster mode.
func (n *Instance) assembleReplication() error {
	if !n.Config.Get().ClusterEnabled {
		n.Replication = replication.New(n.Engine, n.Persistence, n.Persistence.AOF, n, nil)
		n.onStop(n.Replication.Close)
	} else if err := n.joinCluster(); err != nil {
		return err
	}
	n.Replication.AddSections(&n.info)
	return nil
}

// Fail implements replication.Process.
func (n *Instance) Fail(cause error) { go n.stop(cause) }

// awaitReplicas lets a stopping primary's replicas catch up until the deadline,
// and leaves writes paused until resume is called.
func (n *Instance) awaitReplicas(flags config.ShutdownFlags, deadline time.Time) (resume func(), _ error) {
	if flags&config.ShutdownNow != 0 || n.Config.Get().ShutdownTimeout == 0 {
		return func() {}, nil
	}
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	n.endReplicaWait.Store(&cancel)
	resume = n.Replication.Drain(ctx)
	if n.endReplicaWait.Swap(nil) == nil {
		return resume, errShutdownAborted
	}
	return resume, nil
}

// abortShutdown calls off a shutdown that is waiting for replicas, if there is one.
func (n *Instance) abortShutdown() bool {
	cancel := n.endReplicaWait.Swap(nil)
	if cancel != nil {
		(*cancel)()
	}
	return cancel != nil
}
