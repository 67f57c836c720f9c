package moves

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/replay"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

// target implements migrate.Target.
type target struct {
	*node
	leadership
	player    *replay.Player
	failure   error // of a command
	moveID    string
	moving    slots.Set
	exchanges uint64 // the store's count at the start

	persister *persister
	// replicated is what the last Replicate has covered.
	replicated persistRequest
}

func (n *node) OpenTarget(ctx context.Context, move migrate.Move, local, remote net.Addr) (migrate.Target, error) {
	leading, err := n.awaitLeadership(ctx)
	if err != nil {
		return nil, err
	}
	t := &target{
		node: n, leadership: leading,
		moveID: move.ID, moving: slots.SetOf(move.Slots...), persister: n.newPersister(),
	}
	t.connect(connection.Origin{Addr: remote.String(), LocalAddr: local.String(), FD: -1})
	return t, nil
}

func (t *target) Close() {
	t.persister.close()
	t.player.Close()
}

func (t *target) Clear(ctx context.Context) error {
	for slot := range t.moving.All() {
		for t.engine.Store.SlotLen(slot) > 0 {
			t.player.Worker.DropSlot(slot, func() bool { return t.cluster.IsArriving(t.moveID, slot) })
			if t.engine.Store.SlotLen(slot) > 0 && t.sleep(ctx) != nil {
				return context.Cause(ctx)
			}
		}
	}
	return nil
}

// Admit keeps the stream to its slots, and to the time that they are arriving.
func (t *target) Admit(c *engine.Call) error {
	if t.engine.Store.Exchanges() != t.exchanges {
		return errFlushed
	}
	keys := c.Keys()
	if len(keys) == 0 && c.Spec().Name != "select" {
		return errors.New("the command names no key")
	}
	for _, key := range keys {
		if !t.moving.Has(key.Slot) || !t.cluster.IsArriving(t.moveID, key.Slot) {
			return fmt.Errorf("slot %d is not being moved here", key.Slot)
		}
	}
	return nil
}
