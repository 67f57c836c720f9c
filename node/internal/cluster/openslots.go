package cluster

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/command"
	"github.com/slotd/slotd/slots"
)

const (
	errRehashing = command.Error("TRYAGAIN Multiple keys request during rehashing of slot")
	// setSlotPatience bounds each wait of SETSLOT: for the sweeper, and for
	// news that another node is sending the slot, or has taken it.
	setSlotPatience = 2 * time.Second
)

// routeOpen decides a request that this node may serve, for a slot whose keys
// are divided between it and another.
func routeOpen(call *command.Call, open gossip.OpenSlot, view *gossip.View) error {
	keys := call.Keys()
	present, distinct := 0, false
	for _, key := range keys {
		if call.Exists(key) {
			present++
		}
		distinct = distinct || !bytes.Equal(key.Name, keys[0].Name)
	}
	peer := view.Node(open.PeerID)
	switch {
	case present == len(keys), open.Importing && !distinct:
		return nil
	case open.Importing || present > 0 || peer == nil:
		return errRehashing
	}
	return command.Errorf("ASK %d %s:%d", open.Slot, Endpoint(peer, call.Config), peer.ClientPort(UsesTLS(call)))
}

// SetSlot does the work of CLUSTER SETSLOT, for Change. Unless it is offLoop, no
// other command is running, and it waits for nothing but the disk.
func (c *Cluster) SetSlot(slot slots.Slot, action gossip.SlotAction, nodeID string, offLoop bool) error {
	view := c.View()
	hasKeys := func() bool { return c.engine.Store.DB(0).SlotLen(slot) > 0 }
	await := func(condition func() bool) bool {
		for start := time.Now(); offLoop && !condition() && time.Since(start) < setSlotPatience; {
			time.Sleep(time.Millisecond)
		}
		return condition()
	}
	named := view.Node(nodeID)
	if !view.Self.IsPrimary() && action == gossip.SlotNode && named != nil && await(func() bool {
		owner := c.View().Owner(slot)
		return owner != nil && owner.ID == nodeID
	}) {
		return nil // tools go on telling a primary that they have drained, and so made a replica
	}
	giving := action == gossip.SlotNode && view.Owner(slot) == view.Self && named != nil && named != view.Self
	receiving := action == gossip.SlotImporting || action == gossip.SlotNode && named == view.Self
	if receiving && view.Self.IsPrimary() && !await(func() bool { return !c.routes.Load().leftovers.Has(slot) || !hasKeys() }) {
		return fmt.Errorf("The former keys of hash slot %d are still being deleted", slot)
	}
	if receiving && action == gossip.SlotNode {
		await(func() bool { return !awaitsSource(c.View(), slot) })
	}
	if !giving {
		return c.Agent.SetSlot(slot, action, nodeID)
	}
	if offLoop {
		defer c.Hold(slots.SetOf(slots.Range{First: slot, Last: slot}))()
	}
	if hasKeys() {
		return fmt.Errorf("Can't assign hashslot %d to a different node while I still hold keys for this hash slot.", slot)
	}
	err := c.Agent.SetSlot(slot, action, nodeID)
	if c.publish(); err == nil && !named.Suspected {
		await(func() bool { return !c.routes.Load().owned.Has(slot) })
	}
	return err
}

// awaitsSource reports whether this node imports a slot that its owner has not
// been seen to migrate. Older news of the owner could still outbid a claim made now.
func awaitsSource(view *gossip.View, slot slots.Slot) bool {
	isOpen := func(n *gossip.Node, importing bool) bool {
		return slices.ContainsFunc(n.Open, func(open gossip.OpenSlot) bool { return open.Slot == slot && open.Importing == importing })
	}
	owner := view.Owner(slot)
	return isOpen(view.Self, true) && owner != nil && !owner.Suspected && !isOpen(owner, false)
}
