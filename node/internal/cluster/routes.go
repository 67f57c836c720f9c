package cluster

import (
	"slices"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/slots"
)

// routes is a view, laid out for the request path. It is immutable.
type routes struct {
	view  *gossip.View
	owned slots.Set // by this node
	shard slots.Set // by this node or its primary
	// plain is what is owned, and neither held nor open.
	plain slots.Set
	// held slots are changing hands, so their requests wait. Those that are
	// stranded wait for a target that has failed.
	held, stranded slots.Set
	// arriving slots are the subject of an atomic move to this shard.
	arriving  slots.Set
	leftovers slots.Set
	open      map[slots.Slot]gossip.OpenSlot // on the shard's primary
	// departures is as in Share.
	departures uint64
	// replaced is closed when other routes are in force.
	replaced chan struct{}
}

func newRoutes(view *gossip.View, holds []*slots.Set) *routes {
	r := &routes{view: view, owned: slots.SetOf(view.Self.Slots...), leftovers: slots.SetOf(view.Leftovers...), replaced: make(chan struct{})}
	primary := view.Node(view.Self.PrimaryID)
	if primary == nil {
		primary = view.Self
	}
	r.shard = slots.SetOf(primary.Slots...)
	for _, hold := range holds {
		r.held.AddAll(hold)
	}
	r.held.Intersect(&r.owned)
	for _, move := range view.Moves {
		r.addMove(move)
	}
	r.arriving.RemoveAll(&r.shard)
	r.plain = r.owned
	r.plain.RemoveAll(&r.held)
	r.open = make(map[slots.Slot]gossip.OpenSlot, len(primary.Open))
	for _, open := range primary.Open {
		r.open[open.Slot] = open
		r.plain.Remove(open.Slot)
	}
	return r
}

func (r *routes) addMove(move gossip.Move) {
	set := slots.SetOf(move.Slots...)
	switch self := r.view.Self; {
	case move.TargetShard == self.ShardID:
		r.arriving.AddAll(&set)
		if move.Stage == gossip.MoveCommitted && self.IsPrimary() {
			set.RemoveAll(&r.owned)
			r.held.AddAll(&set)
		}
	case move.SourceShard == self.ShardID && move.Stage >= gossip.MoveDeciding:
		set.Intersect(&r.shard)
		r.held.AddAll(&set)
		// A live replica is not enough: that of a target without slots never stands.
		canClaim := func(n *gossip.Node) bool { return n.ShardID == move.TargetShard && n.IsPrimary() && !n.Failed }
		if !slices.ContainsFunc(r.view.Nodes, canClaim) {
			r.stranded.AddAll(&set)
		}
	}
}

// kept returns the slots whose keys belong on this node: its shard's, and those on their way to it.
func (r *routes) kept() slots.Set {
	set := r.shard
	set.AddAll(&r.arriving)
	for slot, open := range r.open {
		if open.Importing {
			set.Add(slot)
		}
	}
	return set
}

// claim tells the journal's followers which slots' keys on this shard are the ones that count.
func (r *routes) claim() string {
	claim := following.Claim{Owned: r.shard}
	for _, move := range r.view.Moves {
		if move.SourceShard == r.view.Self.ShardID && move.Stage >= gossip.MoveDeciding {
			leaving := slots.SetOf(move.Slots...)
			claim.Owned.RemoveAll(&leaving)
		}
	}
	for slot, open := range r.open {
		if owned := claim.Owned.Has(slot); open.Importing && !owned {
			claim.Importing.Add(slot)
		} else if !open.Importing && owned {
			claim.Migrating.Add(slot)
		}
	}
	return claim.String()
}

// IsArriving reports whether this node is a primary that a move is bringing slot to.
func (c *Cluster) IsArriving(moveID string, slot slots.Slot) bool {
	r := c.routes.Load()
	return r.arriving.Has(slot) && r.view.Self.IsPrimary() &&
		slices.ContainsFunc(r.view.Moves, func(move gossip.Move) bool { return move.ID == moveID })
}
