package moves

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// applier runs the source's commands as writes of this node's own, so that they
// reach its replicas and its AOF like any other.
type applier struct {
	worker  *engine.Worker
	client  *engine.Client
	woken   chan struct{}
	failure error
}

// connect creates the client that the commands run as. No other command may be running.
func (t *target) connect(origin connection.Origin) {
	t.client = t.engine.NewClient(&t.applier, origin)
	t.client.Name, t.client.Replay, t.client.Guard = "slot-import", true, t.guard
	t.client.OnError = func(err error) {
		t.failure = fmt.Errorf("a write fails here: %s", engine.ErrorText(err))
		t.client.CloseAfterReply()
	}
}

func (t *target) Apply(ctx context.Context, input []byte) (applied int, _ error) {
	// Keys take more room than their commands at worst. Nothing is evicted for them.
	if limit := t.engine.Config.Get().MaxMemory; limit > 0 && t.engine.UsedMemory()+2*int64(len(input)) > limit {
		return 0, fmt.Errorf("not enough memory for the slots within maxmemory (%d bytes)", limit)
	}
	for {
		n, _, status := t.worker.Serve(t.client, input[applied:])
		applied += n
		switch {
		case t.failure != nil:
			return 0, t.failure
		case status == connection.Finished || t.client.Killed():
			return 0, errors.New("the link was killed")
		case status == connection.Parked && t.sleep(ctx) != nil:
			return 0, context.Cause(ctx)
		case status == connection.NeedInput && applied == 0:
			return 0, nil
		case status == connection.NeedInput:
			return applied, t.pace(ctx)
		}
	}
}

// pace holds the stream to the speed of the AOF, as it would a client.
func (t *target) pace(ctx context.Context) error {
	for {
		wait, err := t.engine.Journal.Commit(t.client.Written)
		if wait == nil {
			return err
		}
		cancel := wait.Notify(t.client.Written, t.Wake)
		err = t.sleep(ctx)
		if cancel(); err != nil {
			return err
		}
	}
}

// Wake implements connection.Transport.
func (a *applier) Wake() { doorbell.Ring(a.woken) }

// sleep returns on Wake, and after a moment at the latest.
func (a *applier) sleep(ctx context.Context) error {
	select {
	case <-a.woken:
	case <-time.After(recheckPeriod):
	case <-ctx.Done():
	}
	return context.Cause(ctx)
}
