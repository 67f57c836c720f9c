package instance

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

func (n *Instance) stopWith(ctx context.Context) {
	select {
	case <-n.done:
	case <-ctx.Done():
		// Nobody is left to try again, so a failure cannot keep the node up.
		flags := n.Config.Get().ShutdownOnSigterm
		err := n.Terminate(flags)
		if errors.Is(err, errShutdownAborted) {
			err = n.Terminate(flags | config.ShutdownNow)
		}
		n.stop(err)
	}
}

// Shutdown stops the node cleanly, and returns when it has. If that would lose
// data it returns why, and the node goes on. A handler must call it from another goroutine.
func (n *Instance) Shutdown(flags config.ShutdownFlags) error { return n.shutDown(flags, false) }

// Terminate is Shutdown for a signal, whose sender has no way to insist. A node
// that cannot save stops all the same if its shard has another that is the primary.
func (n *Instance) Terminate(flags config.ShutdownFlags) error {
	err := n.shutDown(flags, true)
	if err != nil && !errors.Is(err, errShutdownAborted) && n.Cluster != nil && n.Cluster.AwaitSuccessor(n.done) {
		return n.shutDown(flags, true)
	}
	return err
}

func (n *Instance) shutDown(flags config.ShutdownFlags, signalled bool) error {
	n.shutdown.Lock()
	defer n.shutdown.Unlock()
	select {
	case <-n.done:
		return nil
	default:
	}
	n.stopping.Store(true)
	defer n.stopping.Store(false)
	if n.Persistence == nil { // there is no data to hand over or save
		n.stop(nil)
		return nil
	}
	deadline := time.Now().Add(n.Config.Get().ShutdownTimeout)
	defer n.limitScripts(flags)()
	rejoin := func() {}
	if flags&config.ShutdownFailover != 0 || !n.isUnsafeToStop(flags) {
		rejoin = n.handOver(flags)
	}
	if n.isUnsafeToStop(flags) {
		rejoin()
		n.Log.Error("cannot shut down", "error", errUnsafe)
		return errUnsafe
	}
	resumeWrites, err := n.awaitReplicas(flags, deadline)
	// A disk that seems to hang may just be slow, so only an operator's FORCE gives it up at once.
	if flags&config.ShutdownForce == 0 {
		defer n.Persistence.Disk().Bear(deadline)()
	}
	if signalled && n.Cluster != nil && n.Cluster.IsSpare() {
		flags |= config.ShutdownForce
	}
	if flags&config.ShutdownForce != 0 {
		defer n.Persistence.Disk().GiveUp()()
	}
	unretire := n.retire()
	for _, prepare := range append(slices.Clip(n.preparations), n.Persistence.PrepareShutdown) {
		if err == nil {
			err = prepare(flags)
		}
	}
	if err != nil && n.Engine.HasAbortedWrites() { // it can serve nothing any more
		n.stop(err)
		return err
	}
	if err != nil {
		unretire()
		resumeWrites()
		rejoin()
		n.Log.Error("cannot shut down", "error", err)
		return err
	}
	n.seal()
	n.stop(nil)
	n.Log.Info("stopped", "redis", "Redis is now ready to exit, bye bye...")
	return nil
}

var errUnsafe = errors.New("SAFE is given, and this node is a primary with slots")

func (n *Instance) isUnsafeToStop(flags config.ShutdownFlags) bool {
	if n.Cluster == nil || flags&(config.ShutdownSafe|config.ShutdownForce) != config.ShutdownSafe {
		return false
	}
	self := n.Cluster.View().Self
	return self.IsPrimary() && len(self.Slots) > 0
}

// Abort stops the node at once, with no handover and no final save.
func (n *Instance) Abort() { n.stop(nil) }

func (n *Instance) stop(cause error) {
	n.stopOnce.Do(func() {
		if n.Engine != nil {
			n.Engine.AbortScripts()
		}
		n.stopHTTP()
		n.stopMoves()
		n.stopProxy()
		n.Server.Close()
		if n.Engine != nil {
			n.Engine.Exclusively(func() {}) // waits for slow scripts
		}
		for _, closer := range slices.Backward(n.closers) {
			closer()
		}
		n.err = cause
		close(n.done)
	})
}

// Done is closed when the node has stopped.
func (n *Instance) Done() <-chan struct{} { return n.done }

// Wait waits for the node to stop, and returns the failure that stopped it, if one did.
func (n *Instance) Wait() error {
	<-n.done
	return n.err
}
