package moves

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/replay"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// connect makes the client that runs the source's commands. They are writes of
// this node's own, so they reach its replicas and its AOF like any other.
func (t *target) connect(origin connection.Origin) {
	t.player = replay.New(t.engine, engine.FromMove(t), origin, func() {}, func(c *engine.Call, client *engine.Client) {
		client.Name = "slot-import"
		t.exchanges = t.engine.Store.Exchanges()
		t.cluster.AllowFlush(t.moveID)
		if len(t.cluster.View().Self.Slots) == 0 {
			t.replication.StampIfEmpty(c)
		}
	})
	t.player.Worker.JournalAsMoves()
}

// CommandFailed implements engine.Replayer.
func (t *target) CommandFailed(f engine.Failure) (stop bool) {
	t.failure = fmt.Errorf("a write fails here: %s", engine.ErrorText(f.Err))
	return true
}

func (t *target) Apply(ctx context.Context, input []byte) (applied int, _ error) {
	// Keys take more room than their commands at worst. Nothing is evicted for them.
	if limit := t.engine.Config.Get().MaxMemory; limit > 0 && t.engine.UsedMemory()+2*int64(len(input)) > limit {
		return 0, fmt.Errorf("not enough memory for the slots within maxmemory (%d bytes)", limit)
	}
	applied, err := t.player.Play(ctx, input, func(int) error { return t.failure })
	if _, closed := errors.AsType[*replay.ClosedError](err); closed || err == nil && t.player.Client.Killed() {
		err = errors.New("the link was killed")
	}
	if err != nil || applied == 0 {
		return 0, err
	}
	return applied, t.player.Commit(ctx, t.player.Client.Written)
}

// sleep waits before a condition is checked again.
func (t *target) sleep(ctx context.Context) error {
	select {
	case <-time.After(recheckPeriod):
	case <-ctx.Done():
	}
	return context.Cause(ctx)
}
