package replcmd

import (
	"context"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/replication"
)

// WAIT numreplicas timeout
func (h handlers) wait(c *engine.Call) error {
	if c.Engine().IsReplica() {
		return engine.Error("ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 " +
			"if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated.")
	}
	replicas, err := c.Int(1)
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	return h.await(c, replication.Copies{Applied: replicas}, timeout, func(c *engine.Call, copies replication.Copies) {
		c.Reply.Int(copies.Applied)
	})
}

// WAITAOF numlocal numreplicas timeout
func (h handlers) waitAOF(c *engine.Call) error {
	local, err := c.IntBetween(1, 0, 1)
	if err != nil {
		return err
	}
	replicas, err := c.IntAtLeast(2, 0, engine.ErrNotPositive)
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutMillis(3)
	switch {
	case err != nil:
		return err
	case c.Engine().IsReplica():
		return engine.Error("ERR WAITAOF cannot be used with replica instances. " +
			"Please also note that writes to replicas are just local and are not propagated.")
	case local == 1 && !c.Config.AppendOnly:
		return replication.ErrNoAOF
	}
	return h.await(c, replication.Copies{Local: local, Synced: replicas}, timeout, func(c *engine.Call, copies replication.Copies) {
		c.Reply.Array(2)
		c.Reply.Int(copies.Local)
		c.Reply.Int(copies.Synced)
	})
}

// await reports the copies of the client's writes, once there are enough or the time is up.
func (h handlers) await(c *engine.Call, wanted replication.Copies, timeout time.Duration, report func(*engine.Call, replication.Copies)) error {
	// A full sync since the client's last write may have set the journal back.
	written := min(c.Client.Written, c.Engine().Journal.End())
	reply := func(c *engine.Call) error {
		report(c, h.Copies(written))
		return nil
	}
	if copies := h.Copies(written); copies.Cover(wanted) || !c.CanSuspend() {
		report(c, copies)
		return nil
	}
	if wanted.Applied > 0 || wanted.Synced > 0 {
		h.RequestAcks(written)
	}
	ctx, cancel := context.WithCancel(context.Background())
	suspension := c.Suspend(engine.Wait{Timeout: timeout, OnTimeout: reply, Done: cancel})
	go func() {
		copies, err := h.AwaitCopies(ctx, written, wanted)
		if ctx.Err() == nil {
			suspension.Resume(func(c *engine.Call) error {
				report(c, copies)
				return err
			})
		}
	}()
	return nil
}
