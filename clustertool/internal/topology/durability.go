package topology

import (
	"errors"
	"fmt"
	"slices"
)

// Mode says when a shard acknowledges a write.
type Mode string

// The modes, as CLUSTER INFO names them. Redis has only the first.
const (
	Async  Mode = "async"
	Quorum Mode = "quorum"
	Mixed  Mode = "mixed" // the shard's nodes disagree
)

// maxRoster is the most members that a shard counts. Further replicas only follow.
const maxRoster = 32

// Durability is how safe a shard's acknowledged writes are.
type Durability struct {
	Mode Mode `json:"mode"`
	// Members is the size of the roster. Tolerated is how many more of them can
	// fail, and negative while the shard has no working majority.
	Members   int `json:"members"`
	Tolerated int `json:"failures_tolerated"`
}

// String describes the durability to an operator.
func (d Durability) String() string {
	switch {
	case d.Mode != Quorum:
		return string(d.Mode)
	case d.Tolerated < 0:
		return fmt.Sprintf("quorum of %d, no majority", d.Members)
	default:
		return fmt.Sprintf("quorum of %d, can take %s", d.Members, Count(d.Tolerated, "failure"))
	}
}

// working returns how many members are following the primary, itself included.
func (d Durability) working() int {
	return d.Members/2 + 1 + d.Tolerated
}

// Durability returns that of a primary's shard. Its mode is empty if no node of
// the shard answers.
func (s Survey) Durability(primary *Member) (d Durability) {
	for _, m := range s.answering(primary) {
		if own := s.Reports[m.ID].Durability; d.Mode == "" {
			d = own
		} else if own.Mode != d.Mode {
			d.Mode = Mixed
		}
	}
	if d.Mode == Quorum && s.Reports[primary.ID].Err != nil {
		d.Tolerated = -1 // its replicas know only what it last told them
	}
	return d
}

// answering returns the nodes of a shard that gave a report, the primary first.
func (s Survey) answering(primary *Member) []*Member {
	return slices.DeleteFunc(append([]*Member{primary}, s.View.ReplicasOf(primary)...), func(m *Member) bool {
		return s.Reports[m.ID].Err != nil
	})
}

// RosterProblem returns what keeps a shard from counting every node of it that
// answers, and none that has left. A primary that does not answer has none.
func (s Survey) RosterProblem(primary *Member) (_ Problem, found bool) {
	d, shard := s.Durability(primary), "the shard of "+primary.Addr()
	switch {
	case s.Reports[primary.ID].Err != nil:
	case d.Mode == Mixed:
		return Problem{
			shard + " mixes async and quorum nodes, so it can lose acknowledged writes",
			"Give them one mode with CONFIG SET cluster-durability, the replicas first, and put it in their config files.",
		}, true
	case d.Mode != Quorum:
	case d.Tolerated < 0:
		return Problem{
			shard + " has no working majority, so it refuses reads and writes",
			"Start its members, and let them catch up. If a majority is gone for good, CLUSTER FAILOVER TAKEOVER " +
				"on a survivor resumes with what that one holds, which may lack acknowledged writes.",
		}, true
	case d.working() < min(len(s.answering(primary)), maxRoster):
		return Problem{
			shard + " has a replica that does not count towards its quorum yet",
			"It counts once it has caught up. If this lasts, read its log and check masterauth.",
		}, true
	case d.Members > 1+len(s.View.ReplicasOf(primary))+s.countReplacedPrimaries():
		return Problem{
			shard + " still has a node that has left on its roster",
			"The primary drops it once a majority has stored the last change of the roster. Start any member that is down.",
		}, true
	}
	return Problem{}, false
}

// countReplacedPrimaries counts the primaries without slots that do not answer. Each may
// have been replaced while down, and so be on a roster without being a replica.
func (s Survey) countReplacedPrimaries() (count int) {
	for _, m := range s.View {
		if !m.IsReplica() && m.Slots.IsEmpty() && s.Reports[m.ID].Err != nil {
			count++
		}
	}
	return count
}

// holdsASeat reports whether a replica that does not answer is on a roster, as
// far as the count of that roster's absent members tells.
func (s Survey) holdsASeat(replica *Member) bool {
	primary := s.View.Member(replica.PrimaryID)
	if primary == nil {
		return false
	}
	d := s.Durability(primary)
	return d.Mode == Quorum && d.working() < d.Members
}

func (s Survey) durabilityWarnings() (warnings []string) {
	owners := s.View.Owners()
	anyQuorum := slices.ContainsFunc(owners, func(m *Member) bool { return s.Durability(m).Mode == Quorum })
	for _, primary := range owners {
		switch d, shard := s.Durability(primary), "the shard of "+primary.Addr(); {
		case d.Mode == Async && anyQuorum:
			warnings = append(warnings, shard+" is async, though others are quorum: set cluster-durability on its replicas, then on it")
		case d.Mode != Quorum || d.Tolerated != 0:
		case d.Members < 3:
			warnings = append(warnings, shard+" can take no failure: give it three members, with clustertool add-node --replica-of")
		default:
			warnings = append(warnings, shard+" can take no further failure: start or replace the members that are missing")
		}
	}
	return warnings
}

// CheckSameMode returns an error if two nodes would make a shard of mixed modes.
func CheckSameMode(replica, primary *Member, replicaMode, primaryMode Mode) error {
	if replicaMode == primaryMode || replicaMode == Mixed || primaryMode == Mixed {
		return nil
	}
	return fmt.Errorf("%s has cluster-durability %s, and %s, which it would follow, has %s: give them the same",
		replica.Addr(), replicaMode, primary.Addr(), primaryMode)
}

// CheckMove returns an error if the nodes would refuse to move slots between
// shards of these modes.
func CheckMove(source, target Mode, byKeys bool) error {
	switch {
	case byKeys && (source != Async || target != Async):
		return errors.New("a key-by-key move cannot keep the promise of quorum durability: use --mode atomic")
	case source == Quorum && target != Quorum:
		return errors.New("the target could lose writes that the source has promised to keep: set cluster-durability quorum on its nodes")
	}
	return nil
}
