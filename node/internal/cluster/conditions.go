package cluster

import (
	"cmp"
	"strings"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/status/condition"
	"github.com/slotd/slotd/slots"
)

// maxNamed is how many nodes a reason names.
const maxNamed = 3

// AddConditions adds the reasons for which the router refuses or holds requests. It takes no lock.
func (c *Cluster) AddConditions(list *condition.List) {
	r := c.routes.Load()
	view := r.view
	if err := c.Agent.StorageError(); err != nil {
		list.Add(condition.NodesConfUnwritable, "nodes.conf cannot be written, so this node neither votes nor answers other nodes: %v", err)
	}
	switch {
	case view.Recovering:
		list.Add(condition.Recovering, "%s", cmp.Or(view.Waiting, "comparing data with the replicas after a restart"))
	case view.Waiting != "":
		list.Add(condition.ShardWaiting, "%s", view.Waiting)
	}
	addOutages(list, view)
	if !view.Down && !view.Recovering && c.IsDown() {
		list.Add(condition.NoLease, "the cluster is down for this primary: it has no lease, as no majority of the voters has confirmed it")
	}
	if c.writesWait.Load() && view.Pause == 0 {
		list.Add(condition.VotersSlow, "writes wait for the voters to renew the lease, or to store which replicas are in step")
	}
	r.addMoveConditions(list, c.flushes.committing.Load() > 0)
	c.Quorum.AddConditions(list)
}

func (r *routes) addMoveConditions(list *condition.List, ceding bool) {
	if !r.stranded.IsEmpty() {
		list.Add(condition.MoveStranded, "%d slots were changing hands when their target failed, and get CLUSTERDOWN", r.stranded.Len())
	} else if !r.held.IsEmpty() || ceding {
		list.Add(condition.SlotsHeld, "requests for slots that are changing hands wait for the end of their move")
	}
}

// addOutages explains View.Down, and the slots that nobody serves while the rest are served.
func addOutages(list *condition.List, view *gossip.View) {
	var lostVoters, failedOwners []*gossip.Node
	unassigned, failed := slots.Count, 0
	for _, n := range view.Nodes {
		if n.Votes && (n.Suspected || n.Failed) {
			lostVoters = append(lostVoters, n)
		}
		if n.Failed && len(n.Slots) > 0 {
			failedOwners = append(failedOwners, n)
		}
		for _, r := range n.Slots {
			if unassigned -= r.Len(); n.Failed {
				failed += r.Len()
			}
		}
	}
	add := func(kind condition.Kind, format string, args ...any) {
		if !view.Down {
			list.Add(kind, format, args...)
			return
		}
		c := list.Add(kind, "the cluster is down: "+format, args...)
		c.Effect, c.Unready = condition.Requests, true
	}
	if view.Seats > 0 && view.SpareVoters() < 0 {
		add(condition.NoVoterMajority, "no majority of the %d voters is in reach (missing: %s)", view.Seats, named(lostVoters))
	}
	if unassigned > 0 {
		add(condition.SlotsUnassigned, "%d slots have no owner", unassigned)
	}
	if failed > 0 {
		add(condition.SlotsFailed, "the primary of %d slots has failed, and no replica has taken over (%s)", failed, named(failedOwners))
	}
}

func named(nodes []*gossip.Node) string {
	var names []string
	for _, n := range nodes[:min(len(nodes), maxNamed)] {
		names = append(names, n.LinkAddr(n.Addr.Port() == 0).String())
	}
	if len(nodes) > maxNamed {
		names = append(names, "and others")
	}
	return cmp.Or(strings.Join(names, ", "), "nodes that this one has yet to meet")
}
