package gossip

import (
	"fmt"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// FillSeats says, for the whole cluster, whether replicas and nodes without slots
// vote while fewer than three primaries own slots. The seats change soon afterwards.
func (a *Agent) FillSeats(fill bool) error {
	return a.apply(func(now time.Duration) error { return a.machine.SetFilling(now, fill) })
}

// SetZone gives this node a zone, or none, which counts while Settings.Zone is empty.
func (a *Agent) SetZone(zone string) error {
	if err := checkZone(zone); err != nil {
		return err
	}
	return a.apply(func(now time.Duration) error {
		a.machine.SetZone(now, zone)
		return nil
	})
}

// Spread lets this primary hand over to even out the zones, although it was chosen by [Agent.Failover].
func (a *Agent) Spread() error {
	return a.apply(func(time.Duration) error {
		a.machine.Unpin()
		return nil
	})
}

// HoldSpreading keeps this node from handing over to even out the zones, for a while from now.
func (a *Agent) HoldSpreading(length time.Duration) error {
	return a.apply(func(now time.Duration) error {
		a.machine.HoldSpreading(now + length)
		return nil
	})
}

// SetWitness marks this node, a primary without slots, as one that is there only to vote, or takes the mark away.
func (a *Agent) SetWitness(witness bool) error {
	return a.apply(func(time.Duration) error { return a.machine.SetWitness(witness) })
}

func checkZone(zone string) error {
	if len(zone) > wire.MaxNameLen {
		return fmt.Errorf("a zone of %d bytes is too long (at most %d)", len(zone), wire.MaxNameLen)
	}
	return nil
}

// SpareVoters returns how many more voters can be lost, or -1 if no majority of them is in reach.
func (v *View) SpareVoters() int {
	spare := -(v.Seats/2 + 1)
	for _, n := range v.Nodes {
		if n.Votes && !n.Suspected && !n.Failed {
			spare++
		}
	}
	return max(spare, -1)
}
