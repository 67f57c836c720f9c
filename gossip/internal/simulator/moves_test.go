package simulator

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/sim"
	"github.com/slotd/slotd/slots"
)

func chaosWithMoves(seed uint64, shape Shape, defects Defects) (*Cluster, error) {
	c, err := New(seed, shape, defects)
	if err != nil {
		return c, fmt.Errorf("forming: %w", err)
	}
	return c, c.ChaosWithMoves(20)
}

func TestChaosWithMoves(t *testing.T) {
	t.Parallel()
	moved, runs := 0, max(*seeds/4, 1)
	for seed := *firstSeed; seed < *firstSeed+runs; seed++ {
		c, err := chaosWithMoves(seed, shapeOf(seed), Defects{})
		if err != nil {
			t.Fatalf("%s\n%v\nreplay with: -run TestChaosWithMoves -seed %d -seeds 1", c.Trace(), err, seed)
		}
		if c.audit.committed {
			moved++
		}
	}
	if runs >= 20 && moved < int(runs)/2 {
		t.Errorf("slots moved in only %d of %d runs", moved, runs)
	}
}

// moveByKeys gives the orders of a reshard tool for a primary's first slot.
func (c *Cluster) moveByKeys(source, target *server) error {
	slot := source.self.Owned[0].First
	for _, order := range []struct {
		to, named *server
		action    protocol.SlotAction
	}{
		{target, source, protocol.Import},
		{source, target, protocol.Migrate},
		{target, target, protocol.Assign},
		{source, target, protocol.Assign},
	} {
		err := c.await(time.Minute, func() error {
			return order.to.do(func(now time.Duration) error {
				return order.to.machine.SetSlot(now, slot, order.action, order.named.view.Self)
			})
		})
		if err != nil {
			return err
		}
	}
	return c.awaitLoss(source, slot)
}

// moveAtomically moves a primary's first slot, which has no keys to copy.
func (c *Cluster) moveAtomically(source, target *server) error {
	slot := source.self.Owned[0].First
	set, id := slots.SetOf(slots.Range{First: slot, Last: slot}), wire.ID{1, byte(c.movesBegun)}
	c.movesBegun++
	err := c.await(time.Minute, func() error {
		return source.do(func(now time.Duration) error {
			if phase := source.self.Move.Phase; phase == wire.Copying {
				source.machine.DecideMove(now, id, true)
				return nil
			}
			_, err := source.machine.BeginMove(now, id, &set, target.view.Self)
			return cmp.Or(err, errors.New("the move has not begun"))
		})
	})
	if err != nil {
		return err
	}
	return c.awaitLoss(source, slot)
}

func (c *Cluster) awaitLoss(source *server, slot slots.Slot) error {
	return c.await(time.Minute, func() error {
		if source.self.Owned[0].First == slot {
			return fmt.Errorf("%s still owns slot %d", source.name, slot)
		}
		return nil
	})
}

func TestNoNodeGoesDownWhileSlotsMoveOverABadNetwork(t *testing.T) {
	t.Parallel()
	for name, move := range map[string]func(c *Cluster, source, target *server) error{
		"by keys": (*Cluster).moveByKeys, "atomically": (*Cluster).moveAtomically,
	} {
		t.Run(name, func(t *testing.T) {
			for seed := *firstSeed; seed < *firstSeed+max(*seeds/10, 1); seed++ {
				c, err := New(seed, Shape{Primaries: 5, Timeout: 15 * time.Second}, Defects{})
				c.network.Weather = sim.Weather{MinDelay: 100 * time.Microsecond, MaxDelay: 30 * time.Millisecond, Loss: 0.1}
				c.audit.healthy = true
				c.audit.overridden = name == "by keys" // as SETSLOT is
				for i := 0; i < 30 && err == nil; i++ {
					order := c.world.Rand.Perm(len(c.servers))
					err = move(c, c.servers[order[0]], c.servers[order[1]])
				}
				if err != nil {
					t.Fatalf("%s\n%v\nreplay with: -run TestNoNodeGoesDown -seed %d -seeds 1", c.Trace(), err, seed)
				}
			}
		})
	}
}

func TestForgottenMovesAreCaught(t *testing.T) {
	t.Parallel()
	for seed := range uint64(500) {
		_, err := chaosWithMoves(seed, Shape{Primaries: 3, Timeout: time.Second}, Defects{ForgetMoves: true})
		if err != nil && (strings.Contains(err.Error(), "without their keys") || strings.Contains(err.Error(), "both accept writes")) {
			return
		}
	}
	t.Error("no run noticed")
}
