package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

const (
	errRehashing = engine.Error("TRYAGAIN Multiple keys request during rehashing of slot")
	// setSlotTimeout bounds each wait of SETSLOT: for the sweeper, and for
	// news that another node has taken the slot, or has given it up.
	setSlotTimeout = 2 * time.Second
)

// routeOpen decides a request that this node may serve, for a slot whose keys
// are divided between it and another.
func routeOpen(call *engine.Call, open gossip.OpenSlot, view *gossip.View) error {
	if call.LeavesDB() { // which node has the keys of the other database is not known
		return errRehashing
	}
	keys := call.Keys()
	present, distinct := 0, false
	for _, key := range keys {
		if key.Slot != open.Slot || call.Exists(key) {
			present++
		}
		distinct = distinct || !bytes.Equal(key.Name, keys[0].Name)
	}
	peer := view.Node(open.PeerID)
	switch {
	case present == len(keys), open.Importing && !distinct && !call.InScriptsOtherDB():
		return nil
	case open.Importing || present > 0 || peer == nil:
		return errRehashing
	}
	return engine.Errorf("ASK %d %s:%d", open.Slot, Endpoint(peer, call.Config), peer.ClientPort(UsesTLS(call)))
}

// SetSlot does the work of CLUSTER SETSLOT, for Change. Without canWait, no
// other command is running, and it waits for nothing but nodes.conf and the AOF.
func (c *Cluster) SetSlot(slot slots.Slot, action gossip.SlotAction, nodeID string, canWait bool) error {
	view := c.View()
	named := view.Node(nodeID)
	if !view.Self.IsPrimary() && action == gossip.SlotNode && named != nil && c.await(canWait, func() bool {
		owner := c.View().Owner(slot)
		return owner != nil && owner.ID == nodeID
	}) {
		return nil // tools go on telling a primary that they have drained, and so made a replica
	}
	if view.Self.IsPrimary() && action == gossip.SlotImporting && named != nil {
		if err := c.dropPreexisting(slot, canWait); err != nil {
			return err
		}
	}
	if view.Self.IsPrimary() && (action == gossip.SlotImporting || action == gossip.SlotNode && named == view.Self) {
		if err := c.prepareToReceive(slot, canWait); err != nil {
			return err
		}
	}
	giving := action == gossip.SlotNode && view.Owner(slot) == view.Self && named != nil && named != view.Self
	if giving && canWait {
		defer c.Hold(slots.SetOf(slots.Range{First: slot, Last: slot}))()
	}
	if giving && c.hasKeys(slot) {
		return fmt.Errorf("Can't assign hashslot %d to a different node while I still hold keys for this hash slot.", slot)
	}
	var err error
	c.await(canWait, func() bool {
		err = c.Agent.SetSlot(slot, action, nodeID)
		return !errors.Is(err, gossip.ErrSlotStillClaimed)
	})
	if c.publish(); giving && err == nil && !named.Suspected {
		c.await(canWait, func() bool { return !c.routes.Load().owned.Has(slot) })
	}
	return err
}

// prepareToReceive precedes importing or taking a slot. The files must be rid of the
// slot's former keys, and an AOF must hold those that have been imported.
func (c *Cluster) prepareToReceive(slot slots.Slot, canWait bool) error {
	if canWait {
		c.AwaitReconciled() // a slot that has just left is a leftover by now
	}
	if !c.publish().leftovers.Has(slot) {
		if c.hasKeys(slot) && c.Files.AOF.On() {
			return c.Files.AOF.Sync()
		}
		return nil
	}
	if !c.await(canWait, func() bool { return !c.hasKeys(slot) }) {
		return fmt.Errorf("The former keys of hash slot %d are still being deleted", slot)
	}
	if now := c.Files.Checkpoint(); canWait {
		c.engine.Exclusively(func() {}) // a deletion shows before it is journaled
		if err := c.Files.Secure(context.Background(), now); err != nil {
			return fmt.Errorf("The former keys of hash slot %d are still on disk: %w", slot, err)
		}
	} else if !c.Files.Holds(now) {
		return fmt.Errorf("The former keys of hash slot %d are still on disk. SAVE first, or send this outside a transaction", slot)
	}
	return nil
}

func (c *Cluster) hasKeys(slot slots.Slot) bool { return c.engine.Store.SlotLen(slot) > 0 }

// await reports whether a condition holds. Off the event loop it gives it a while,
// and looks again whenever the routes change.
func (c *Cluster) await(canWait bool, condition func() bool) bool {
	const recheck = 10 * time.Millisecond // for the sweeper's progress, which changes no route
	for start := time.Now(); ; {
		replaced := c.routes.Load().replaced
		if holds := condition(); holds || !canWait || time.Since(start) > setSlotTimeout {
			return holds
		}
		select {
		case <-replaced:
		case <-time.After(recheck):
		}
	}
}
