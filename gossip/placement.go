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

func checkZone(zone string) error {
	if len(zone) > wire.MaxNameLen {
		return fmt.Errorf("a zone of %d bytes is too long (at most %d)", len(zone), wire.MaxNameLen)
	}
	return nil
}
