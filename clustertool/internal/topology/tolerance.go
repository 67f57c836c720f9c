package topology

import (
	"fmt"
	"slices"
	"strconv"
)

// Tolerance says which losses a cluster survives without an operator.
type Tolerance struct {
	// Failures is how many nodes, whichever they are, can be lost. It is -1 while some slots are not served.
	Failures int `json:"failures"`
	// Risks are the single nodes, hosts and zones whose loss would stop some slots.
	Risks []Risk `json:"risks"`
}

// Risk is one loss that the cluster would not survive.
type Risk struct {
	Kind  string `json:"kind"` // node, host or zone
	Name  string `json:"name"`
	Cause string `json:"cause"`
}

// layout is a cluster reduced to what decides whether it goes on serving. It has only the nodes that work.
type layout struct {
	nodes  []*Member
	voters []*Member
	seats  int
	shards []shardLayout
}

type shardLayout struct {
	primary    *Member
	members    []*Member // with the primary
	candidates []*Member // the replicas that would stand
	linked     []*Member // the replicas that count for min-replicas-to-write
	roster     int       // zero unless it is a quorum shard
}

// spareReplicas returns how many members can be lost before whichever is then the primary has too few replicas.
func (shard shardLayout) spareReplicas() int {
	needed := shard.primary.MinReplicas
	for _, candidate := range shard.candidates {
		needed = max(needed, candidate.MinReplicas)
	}
	return max(len(shard.linked)-needed, 0)
}

// Tolerance returns that of the cluster as it is.
func (s Survey) Tolerance() Tolerance {
	l := layout{nodes: s.View.filter(func(m *Member) bool { return s.Reports[m.ID].Err == nil })}
	voters := s.voters()
	l.seats = len(voters)
	l.voters = View(l.nodes).filter(func(m *Member) bool {
		return slices.Contains(voters, m.ID) && !s.Reports[m.ID].has("nodes_conf_unwritable")
	})
	for _, primary := range s.View.Owners() {
		shard := s.shardOf(primary)
		if d := s.Durability(primary); d.Mode == Quorum {
			shard.roster = d.Members
			shard.members = slices.DeleteFunc(shard.members, func(m *Member) bool { return m != primary && !s.isInStep(m) })
		}
		l.shards = append(l.shards, shard)
	}
	return l.tolerance()
}

func (s Survey) shardOf(primary *Member) shardLayout {
	members := s.answering(primary)
	linked := View(members).filter(func(m *Member) bool { return m != primary && s.Reports[m.ID].LinkUp })
	return shardLayout{primary: primary, members: members, candidates: s.candidatesOf(primary), linked: linked}
}

func (s Survey) isInStep(replica *Member) bool {
	report := s.Reports[replica.ID]
	return report.Err == nil && report.LinkUp && !report.hasDiskFailure()
}

func (s Survey) candidatesOf(primary *Member) []*Member {
	return slices.DeleteFunc(s.View.ReplicasOf(primary), func(m *Member) bool { return m.Hindrance != "" || !s.isInStep(m) })
}

// Successor returns the replica that is fittest to take over a primary's slots, or nil.
func (s Survey) Successor(primary *Member) *Member {
	candidates := s.candidatesOf(primary)
	if len(candidates) == 0 || primary.Slots.IsEmpty() {
		return nil
	}
	priority := func(m *Member) int {
		n, _ := strconv.Atoi(s.Reports[m.ID].Info["slave_priority"])
		return n
	}
	return slices.MinFunc(candidates, func(a, b *Member) int { return priority(a) - priority(b) })
}

// ThinShards returns a problem for each shard that has fewer replicas in step than wanted.
func (s Survey) ThinShards(wanted int) (problems []Problem) {
	for _, primary := range s.View.Owners() {
		if count := len(View(s.View.ReplicasOf(primary)).filter(s.isInStep)); count < wanted {
			problems = append(problems, Problem{
				fmt.Sprintf("the shard of %s has %s in step, and should have %d", primary.Addr(), Count(count, "replica"), wanted),
				"Start its replicas, or add some with clustertool apply or add-node.",
			})
		}
	}
	return problems
}

// ToleranceAfter returns the tolerance that the cluster will have once it looks like
// view and has caught up, if the nodes that do not answer stay away.
func (s Survey) ToleranceAfter(view View, fillsSeats bool) Tolerance {
	absent := func(m *Member) bool { return s.Reports[m.ID].Err != nil }
	l := layout{nodes: slices.DeleteFunc(slices.Clone(view), absent), voters: view.Owners()}
	if fillsSeats && len(l.nodes) >= fullSeats {
		l.voters = withFillers(l.voters, l.nodes, s.voters())
	}
	l.seats = len(l.voters)
	for _, primary := range view.Owners() {
		replicas, shard := view.ReplicasOf(primary), shardLayout{primary: primary}
		if primary.InQuorum {
			shard.roster = min(1+len(replicas), maxRoster)
		}
		shard.linked = slices.DeleteFunc(replicas, absent)
		shard.members = append(slices.Clone(shard.linked), primary)
		shard.candidates = View(shard.members).filter(func(m *Member) bool { return m != primary && m.Hindrance == "" })
		l.shards = append(l.shards, shard)
	}
	return l.tolerance()
}

// withFillers fills the seats as the nodes do: from other zones first, and then with those who vote already.
func withFillers(voters, nodes []*Member, seated []string) []*Member {
	for len(voters) < fullSeats {
		demerits := func(m *Member) (count int) {
			if slices.ContainsFunc(voters, func(v *Member) bool { return v.Place() == m.Place() }) {
				count += 2
			}
			if !slices.Contains(seated, m.ID) {
				count++
			}
			return count
		}
		others := View(nodes).filter(func(m *Member) bool { return !slices.Contains(voters, m) })
		voters = append(voters, slices.MinFunc(others, func(a, b *Member) int { return demerits(a) - demerits(b) }))
	}
	return voters
}

func (l layout) tolerance() Tolerance {
	t := Tolerance{Failures: -1, Risks: []Risk{}}
	if len(l.shards) == 0 || l.outage(func(*Member) bool { return false }) != "" {
		return t
	}
	t.Failures = len(l.voters) - (l.seats/2 + 1)
	for _, shard := range l.shards {
		if t.Failures = min(t.Failures, len(shard.candidates), shard.spareReplicas()); shard.roster > 0 {
			t.Failures = min(t.Failures, len(shard.members)-(shard.roster/2+1))
		}
	}
	for _, kind := range []struct {
		name string
		of   func(*Member) string
	}{
		{"node", (*Member).Addr},
		{"host", func(m *Member) string { return m.Host }},
		{"zone", func(m *Member) string { return m.Zone }},
	} {
		names, tried := map[*Member]string{}, map[string]bool{"": true}
		for _, m := range l.nodes {
			names[m] = kind.of(m)
		}
		for _, m := range l.nodes {
			if name := names[m]; !tried[name] {
				tried[name] = true
				if cause := l.outage(func(other *Member) bool { return names[other] == name }); cause != "" {
					t.Risks = append(t.Risks, Risk{kind.name, name, cause})
				}
			}
		}
	}
	return t
}

// outage returns why some slots would not be served after a loss, or nothing.
func (l layout) outage(lost func(*Member) bool) string {
	left := func(members []*Member) (count int) {
		for _, m := range members {
			if !lost(m) {
				count++
			}
		}
		return count
	}
	if left(l.voters) <= l.seats/2 {
		return "no majority of the voters would be left"
	}
	for _, shard := range l.shards {
		replaced, linked := lost(shard.primary) || !slices.Contains(shard.members, shard.primary), left(shard.linked)
		wouldLack := func(candidate *Member) bool { return !lost(candidate) && linked-1 < candidate.MinReplicas }
		switch {
		case replaced && left(shard.candidates) == 0:
			return "a shard would have no replica that may take over"
		case shard.roster > 0 && left(shard.members) <= shard.roster/2:
			return "a quorum shard would have no majority"
		case replaced && slices.ContainsFunc(shard.candidates, wouldLack), !replaced && linked < shard.primary.MinReplicas:
			return "a primary would have fewer replicas than min-replicas-to-write, and refuse writes"
		}
	}
	return ""
}

// Warnings names the risks, those of one kind and cause together.
func (t Tolerance) Warnings() (warnings []string) {
	for rest := slices.Clone(t.Risks); len(rest) > 0; {
		first, names := rest[0], []string(nil)
		rest = slices.DeleteFunc(rest, func(r Risk) bool {
			alike := r.Kind == first.Kind && r.Cause == first.Cause
			if alike {
				names = append(names, r.Name)
			}
			return alike
		})
		warnings = append(warnings, fmt.Sprintf("the loss of %s %s would stop the cluster: %s", first.Kind, abridged(names, " or "), first.Cause))
	}
	return warnings
}

// String sums the tolerance up in a sentence.
func (t Tolerance) String() string {
	switch {
	case t.Failures < 0:
		return "Some slots are not served."
	case t.Failures == 0:
		return "The loss of one node can stop it."
	case len(t.Risks) > 0:
		return "It survives the loss of any " + Count(t.Failures, "node") + "."
	}
	return "It survives the loss of any " + Count(t.Failures, "node") + ", or of any one host or zone."
}

// Losses says in which ways the tolerance is below an earlier one.
func (t Tolerance) Losses(before Tolerance) (losses []string) {
	const lowers = "this plan lowers the tolerance: "
	if before.Failures < 0 {
		return nil
	}
	if t.Failures < before.Failures {
		losses = append(losses, fmt.Sprintf(lowers+"the cluster survives the loss of any %s now, and of %d afterwards",
			Count(before.Failures, "node"), max(t.Failures, 0)))
	}
	// A risk that merely passes to another node, as to a new primary, lowers nothing.
	count := func(risks []Risk, kind string) int {
		return len(slices.DeleteFunc(slices.Clone(risks), func(r Risk) bool { return r.Kind != kind }))
	}
	added := slices.DeleteFunc(slices.Clone(t.Risks), func(r Risk) bool {
		return count(t.Risks, r.Kind) <= count(before.Risks, r.Kind) ||
			slices.ContainsFunc(before.Risks, func(old Risk) bool { return old.Kind == r.Kind && old.Name == r.Name })
	})
	for _, warning := range (Tolerance{Risks: added}).Warnings() {
		losses = append(losses, lowers+"afterwards "+warning)
	}
	return losses
}

// EffectiveDurability is Durability, less the failures that the voters, the replicas that
// may take over, or min-replicas-to-write would not let a quorum shard survive.
func (s Survey) EffectiveDurability(primary *Member) Durability {
	d := s.Durability(primary)
	if d.Tolerated <= 0 {
		return d
	}
	voters := s.voters()
	own := slices.DeleteFunc(s.answering(primary), func(m *Member) bool { return !slices.Contains(voters, m.ID) })
	if spare := max(s.spareVoters(), 0); len(own) > spare {
		d.Tolerated = min(d.Tolerated, spare)
	}
	shard := s.shardOf(primary)
	d.Tolerated = min(d.Tolerated, len(shard.candidates), shard.spareReplicas())
	return d
}
