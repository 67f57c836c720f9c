package gossip

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// exitPoll is how often a node that is stopping looks whether it may.
const exitPoll = 2 * time.Millisecond

// Configure replaces the settings.
func (a *Agent) Configure(settings Settings) error {
	if err := settings.validate(); err != nil {
		return err
	}
	return a.apply(func(now time.Duration) error {
		a.machine.Configure(now, a.config.protocolSettings(settings))
		return a.bus.SetSecrets(settings.secrets())
	})
}

// Meet starts joining this node, and its cluster, with the node whose bus is
// at addr. It keeps trying for a node timeout.
func (a *Agent) Meet(addr netip.AddrPort) error {
	addr = netip.AddrPortFrom(plain(addr.Addr()), addr.Port())
	// Without a route the MEET goes unanswered, like any to a wrong address.
	local, _ := sourceFor(addr)
	return a.apply(func(now time.Duration) error { return a.machine.Meet(now, addr, local) })
}

// Forget removes a node from the whole cluster, until it is met again.
func (a *Agent) Forget(id string) error {
	return a.applyTo(id, func(now time.Duration, id wire.ID) error { return a.machine.Forget(now, id) })
}

// Replicate makes this node a replica of a primary. A primary that owns slots,
// or has keys, refuses to become one.
func (a *Agent) Replicate(primaryID string, hasKeys bool) error {
	return a.applyTo(primaryID, func(now time.Duration, id wire.ID) error { return a.machine.Replicate(now, id, hasKeys) })
}

// Detach makes a replica the primary of a new shard, which has no slots. A primary stays as it is.
func (a *Agent) Detach() error {
	return a.apply(func(now time.Duration) error {
		a.machine.Detach(now)
		return nil
	})
}

func (a *Agent) applyTo(name string, input func(time.Duration, wire.ID) error) error {
	id, _ := wire.ParseID(name) // a malformed ID is an unknown one
	err := a.apply(func(now time.Duration) error { return input(now, id) })
	if errors.Is(err, protocol.ErrUnknownNode) {
		return fmt.Errorf("Unknown node %.128s", name)
	}
	return err
}

// AddSlots makes this primary the owner of slots that have none.
func (a *Agent) AddSlots(set *slots.Set) error {
	return a.apply(func(now time.Duration) error { return a.machine.AddSlots(now, set) })
}

// DeleteSlots unassigns slots. Those of another node are unassigned only in
// this node's view, and only until that node is next heard from.
func (a *Agent) DeleteSlots(set *slots.Set) error {
	return a.apply(func(now time.Duration) error { return a.machine.DeleteSlots(now, set) })
}

// SetConfigEpoch gives a node that knows no other its first config epoch.
func (a *Agent) SetConfigEpoch(epoch uint64) error {
	return a.apply(func(now time.Duration) error { return a.machine.SetConfigEpoch(now, epoch) })
}

// BumpEpoch gives this primary the highest config epoch, unless it has it.
func (a *Agent) BumpEpoch() (epoch uint64, bumped bool, err error) {
	err = a.apply(func(now time.Duration) error {
		epoch, bumped = a.machine.BumpEpoch(now)
		return nil
	})
	return epoch, bumped, err
}

// Reset makes this node a primary that has no slots and knows no other node.
// A hard reset also gives it a new ID.
func (a *Agent) Reset(hard bool) error {
	return a.apply(func(now time.Duration) error {
		a.machine.Reset(now, hard)
		return nil
	})
}

// Save writes nodes.conf, which the Agent also does at every change.
func (a *Agent) Save() error {
	return a.apply(func(time.Duration) error { return a.saveLocked(true) })
}

// FailoverMode says whose consent a manual failover does without.
type FailoverMode int

// The modes of [Agent.Failover].
const (
	// Coordinated has the primary pause writes first, so that none is lost.
	Coordinated = FailoverMode(protocol.Coordinated)
	// Force does without the primary, but needs a majority of votes.
	Force = FailoverMode(protocol.Force)
	// Takeover does without an election.
	Takeover = FailoverMode(protocol.Takeover)
	// Inherit is Force on the word of the shard's quorum. Unlike an operator's
	// choice, it does not keep the primaries from spreading.
	Inherit = FailoverMode(protocol.Inherit)
)

// Failover starts making this replica its shard's primary, and gives up after
// five seconds. On a primary that is View.Recovering, Force makes it serve.
// With Settings.Quorum, Takeover gives any primary a new term.
func (a *Agent) Failover(mode FailoverMode) error {
	return a.apply(func(now time.Duration) error { return a.machine.StartFailover(now, protocol.Failover(mode)) })
}

// Leave hands this primary's shard to its best replica, ahead of an exit. It
// returns when that is done or has proved impossible, at once on any other
// node, or with ctx's error. Afterwards the node stands in no election until
// resume is called.
func (a *Agent) Leave(ctx context.Context) (resume func(), err error) {
	resume = func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.machine.Stay()
	}
	return resume, a.applyUntil(ctx, func(now time.Duration) bool {
		a.machine.Leave(now)
		return a.machine.MayExit()
	})
}

// applyUntil repeats an input until it reports that it is done, or the node has stalled.
func (a *Agent) applyUntil(ctx context.Context, input func(now time.Duration) (done bool)) error {
	for done := false; ; {
		err := a.apply(func(now time.Duration) error {
			done = input(now) || a.stalled
			return nil
		})
		if done || err != nil {
			return err
		}
		select {
		case <-time.After(exitPoll):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
