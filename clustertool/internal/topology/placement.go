package topology

import (
	"errors"
	"fmt"
	"slices"
)

// fullSeats is the fewest voters that can outvote one of their own.
const fullSeats = 3

// Placement is what only a node itself can tell of its place in the cluster.
type Placement struct {
	// Placeable says that its release knows CLUSTER VOTERS, SET-ZONE, SPREAD and WITNESS.
	Placeable bool
	Zone      string // empty if it has none
	ZoneFixed bool   // by its availability-zone setting
	Witness   bool   // it has no slots, and is to get none
	InQuorum  bool
	// Hindrance says why, as a replica, it would not take over by itself.
	Hindrance string
	// MinReplicas is how many replicas it needs, as a primary, to accept writes.
	MinReplicas int
}

// Place names what the member may fail together with.
func (m *Member) Place() string {
	if m.Zone != "" {
		return "zone " + m.Zone
	}
	return "host " + m.Host
}

// Voters is what a node knows of who votes.
type Voters struct {
	Auto bool
	IDs  []string // empty while they are the owners of slots
}

// voters returns the IDs of the voters, as the surveyed node has them.
func (s Survey) voters() []string {
	if ids := s.Reports[s.View.Myself().ID].Voters.IDs; len(ids) > 0 {
		return ids
	}
	return idsOf(s.View.Owners())
}

func idsOf(members []*Member) (ids []string) {
	for _, m := range members {
		ids = append(ids, m.ID)
	}
	return ids
}

// spareVoters returns how many more voters can be lost. It is negative without a majority.
func (s Survey) spareVoters() int {
	seats := len(s.voters())
	return seats - len(s.lostVotes()) - (seats/2 + 1)
}

// lostVotes names each voter that cannot vote, and why.
func (s Survey) lostVotes() (lost []string) {
	for _, id := range s.voters() {
		switch m, report := s.View.Member(id), s.Reports[id]; {
		case m == nil:
			lost = append(lost, id+" is not a member")
		case report.Err != nil && !errors.Is(report.Err, ErrFull): // the bus has no limit on clients
			lost = append(lost, m.Addr()+" does not answer")
		case report.has("nodes_conf_unwritable"):
			lost = append(lost, m.Addr()+" cannot vote until it can write its nodes.conf")
		}
	}
	return lost
}

// FillsSeats reports whether other nodes vote while there are fewer than three shards.
func (s Survey) FillsSeats() bool { return s.Reports[s.View.Myself().ID].Voters.Auto }

// CanFillSeats reports whether every member of view that answers could.
func (s Survey) CanFillSeats(view View) bool {
	return !slices.ContainsFunc(view, func(m *Member) bool { return !m.Placeable && s.Reports[m.ID].Err == nil })
}

// EmptySeats returns an error while a small cluster has yet to choose the voters that it can have.
func (s Survey) EmptySeats() error {
	answering := s.View.filter(func(m *Member) bool { return s.Reports[m.ID].Err == nil && !s.Reports[m.ID].hasDiskFailure() })
	if owners := len(s.View.Owners()); !s.FillsSeats() || !s.CanFillSeats(s.View) || owners == 0 || owners >= fullSeats || len(answering) < fullSeats {
		return nil
	}
	for _, m := range answering {
		if ids := s.Reports[m.ID].Voters.IDs; len(ids) != fullSeats || !slices.Equal(ids, s.voters()) {
			return fmt.Errorf("%s does not have the same three voters as the others: check the bus ports", m.Addr())
		}
	}
	return nil
}

// NeedsSeats reports whether a cluster of so many shards fails over only if other nodes vote too.
func NeedsSeats(shards int) bool { return shards > 0 && shards < fullSeats }

// electionWarning says why no replica can ever be elected, if that is so.
func (s Survey) electionWarning() string {
	const warning = "no replica can be elected when a primary fails, as that takes three "
	switch {
	case !NeedsSeats(len(s.voters())):
		return ""
	case !slices.ContainsFunc(s.View, func(m *Member) bool { return m.Placeable }):
		return warning + "primaries with slots"
	case !s.CanFillSeats(s.View):
		return warning + "voters: upgrade every node, and then send one CLUSTER VOTERS AUTO"
	case len(s.View) < fullSeats && s.FillsSeats():
		return warning + "voters: add a replica, or a node without data with clustertool add-node --witness"
	case len(s.View) < fullSeats:
		return warning + "voters: run clustertool add-node --witness, or add a replica and send any node CLUSTER VOTERS AUTO"
	case s.FillsSeats():
		return warning + "voters, and too few nodes are fit to be one"
	}
	return warning + "voters: to let other nodes vote, run clustertool call " + s.View.Myself().Addr() + " CLUSTER VOTERS AUTO"
}

// SlotReceivers returns those of view's primaries that answered, and may be given slots.
func (s Survey) SlotReceivers(view View) []*Member {
	return slices.DeleteFunc(s.Primaries(view), func(m *Member) bool { return m.Witness })
}
