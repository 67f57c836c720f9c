package topology

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/slots"
)

// ErrSilent is the cause when a node accepts a connection and then says nothing.
var ErrSilent = errors.New("takes requests and does not answer them, as when frozen or under CLIENT PAUSE ALL")

// ErrFull is the cause when a node works, and has no room for another connection.
var ErrFull = errors.New("refuses new connections, as it has reached maxclients")

// Report is what one node says about itself and the cluster.
type Report struct {
	Err     error // why there is no report
	View    View
	Keys    int64
	Serving bool // cluster_state is ok
	LinkUp  bool // as a replica, it is in step with its primary
	// ExposedBus is set if clients log in, and yet its bus takes messages from anybody.
	ExposedBus bool

	Durability Durability // of its shard, counting its members alone
	Voters     Voters
	// Conditions may be there in spite of Err, and then explain it.
	Conditions []Condition
	// Traits are what all nodes should have alike, by name. Only some surveys ask.
	Traits map[string]string
	// UnfinishedImport names the source of an import that is running or was interrupted. The same surveys ask.
	UnfinishedImport *string

	// Info and ClusterInfo have the fields of those two commands.
	Info, ClusterInfo map[string]string

	MemoryBytes       int64
	RequestsPerSecond int64
	Offset            int64 // in the replication stream
}

// Survey holds one node's view and a report from each member of it, by ID.
type Survey struct {
	View    View
	Reports map[string]Report
}

// Problem is a fault of the cluster, with the way out.
type Problem struct {
	Text   string `json:"text"`
	Remedy string `json:"remedy"`
}

// TransientProblems returns nothing if every node answers, all agree, every slot is served, and
// every replica is in step and counts towards any quorum. It is those Problems that
// a change can wait out, which a full disk or memory is not.
func (s Survey) TransientProblems() []Problem {
	if faults := s.faults(); len(faults) > 0 {
		return faults
	}
	return s.outages()
}

func (s Survey) faults() []Problem {
	var problems []Problem
	unowned := s.View.Unowned()
	for _, m := range s.View {
		problems = append(problems, s.problemsOf(m)...)
	}
	for _, primary := range s.View.Primaries() {
		if problem, found := s.RosterProblem(primary); found {
			problems = append(problems, problem)
		}
	}
	if !unowned.IsEmpty() {
		return append(problems, Problem{
			fmt.Sprintf("no primary owns %s: %s", Count(unowned.Len(), "slot"), Abridge(&unowned)),
			"Their keys cannot be served. Run clustertool fix to give them owners, or clustertool create for a new cluster.",
		})
	}
	return problems
}

func (s Survey) outages() (problems []Problem) {
	for _, m := range s.View {
		if !s.Reports[m.ID].Serving {
			problems = append(problems, Problem{
				m.Addr() + " reports that the cluster is down",
				"It must reach a majority of the voters on their bus ports.",
			})
		}
	}
	return problems
}

func (s Survey) problemsOf(m *Member) []Problem {
	report := s.Reports[m.ID]
	switch {
	case m.Has("handshake"):
		return []Problem{{m.Addr() + " has not finished joining", "Check again shortly; its bus port must be reachable."}}
	case report.Err != nil && len(report.Conditions) > 0:
		return []Problem{{report.Err.Error(), "Mend the condition that it reports."}}
	case errors.Is(report.Err, ErrFull):
		return []Problem{{report.Err.Error(), "It is running. Close idle connections to it, or raise maxclients and ulimit -n."}}
	case errors.Is(report.Err, ErrSilent) && !m.Has("fail") && !m.Has("fail?"):
		return []Problem{{report.Err.Error(), "Other nodes have not lost it. Its log and its /readyz say why it holds requests."}}
	case report.Err != nil:
		return []Problem{{report.Err.Error(), s.remedyForAbsent(m)}}
	}

	var problems []Problem
	if difference := s.difference(report.View); difference != "" {
		problems = append(problems, Problem{
			m.Addr() + " " + difference,
			"Views agree soon after a change. If this lasts, check the bus ports between the nodes.",
		})
	}
	myself := report.View.Myself()
	if !myself.OpenSlots.IsEmpty() {
		problems = append(problems, Problem{
			fmt.Sprintf("%s has open slots, which are being moved: %s", m.Addr(), Abridge(&myself.OpenSlots)),
			"Let the move finish, or if it was interrupted run clustertool fix.",
		})
	}
	if myself.IsReplica() && !report.LinkUp {
		problems = append(problems, Problem{
			m.Addr() + " is not in step with its primary",
			"Let it finish syncing. If this lasts, read its log and check masterauth.",
		})
	}
	return problems
}

func (s Survey) remedyForAbsent(m *Member) string {
	if s.holdsASeat(m) {
		return "It stays on its shard's roster, where it counts as a failure. Start it, or if it is gone for good " +
			"remove it with clustertool del-node and add another with add-node --replica-of."
	}
	if m.Slots.IsEmpty() && slices.Contains(s.voters(), m.ID) {
		return "It owns no slots, but it votes. Start it, or if it is gone for good remove it with clustertool del-node and add another."
	}
	if m.Slots.IsEmpty() {
		return "It owns no slots. Start it, or if it is gone for good remove it with clustertool del-node."
	}
	return s.remedyForOwner(m)
}

func (s Survey) remedyForOwner(m *Member) string {
	answering, eligibleReplicas := s.answering(m), s.eligibleReplicas(m)
	healthy := View(answering).filter(func(replica *Member) bool { return !s.Reports[replica.ID].hasDiskFailure() })
	if len(answering) == 0 {
		return "No replica can serve its slots. Start it; or, to give up its keys, run CLUSTER FORGET " + m.ID +
			" on every node and then clustertool fix."
	}
	switch fittest := slices.Concat(eligibleReplicas, healthy, answering)[0].Addr(); {
	case s.spareVoters() < 0:
		voters := "primaries"
		if s.FillsSeats() {
			voters = "voters"
		}
		return fmt.Sprintf("Too few %s answer and can vote, so no replica can be elected: %s. Start or mend %d of these; "+
			"or, if they are gone for good, send %s CLUSTER FAILOVER TAKEOVER, which may lose acknowledged writes.",
			voters, abridged(s.lostVotes(), ", "), -s.spareVoters(), fittest)
	case len(eligibleReplicas) == 0:
		return "No replica takes over by itself. Start it, or send " + fittest + " CLUSTER FAILOVER FORCE, which may lose writes."
	default:
		return "Start it, or wait for " + fittest + " to take over; CLUSTER FAILOVER FORCE there hurries that."
	}
}

// eligibleReplicas returns the replicas of a failed primary that may replace it unasked.
func (s Survey) eligibleReplicas(primary *Member) []*Member {
	return slices.DeleteFunc(s.View.ReplicasOf(primary), func(m *Member) bool {
		return s.Reports[m.ID].Err != nil || m.Hindrance != "" || s.Reports[m.ID].hasDiskFailure() || s.Reports[m.ID].has("shard_waiting")
	})
}

// Disagreement returns an error unless every owner of slots sees the owners that
// the surveyed node sees. No plan is sound before then.
func (s Survey) Disagreement() error {
	// Nodes that seeds are still joining could become two clusters if given slots now.
	unformed := len(s.View.Owners()) == 0
	for _, m := range s.View {
		if known := len(s.Reports[m.ID].View); unformed && known > 1 && known != len(s.View) {
			return fmt.Errorf("%s and %s disagree on who the members are", m.Addr(), s.View.Myself().Addr())
		}
	}
	for _, m := range s.View.Owners() {
		report := s.Reports[m.ID]
		if report.Err != nil {
			return report.Err
		}
		if !slices.EqualFunc(s.View.Owners(), report.View.Owners(), func(a, b *Member) bool { return a.ID == b.ID && a.Slots == b.Slots }) {
			return fmt.Errorf("%s and %s disagree on who owns the slots", m.Addr(), s.View.Myself().Addr())
		}
	}
	return nil
}

// difference describes the first way in which other departs from the surveyed
// view, or from a cluster in which no node is thought to have failed.
func (s Survey) difference(other View) string {
	seed := s.View.Myself().Addr()
	byID := make(map[string]*Member, len(other))
	for _, m := range other {
		byID[m.ID] = m
	}
	for _, ours := range s.View {
		theirs := byID[ours.ID]
		delete(byID, ours.ID)
		switch {
		case ours.Has("handshake"): // its ID is a placeholder
		case theirs == nil:
			return "does not know " + ours.Addr()
		case theirs.Slots != ours.Slots:
			return fmt.Sprintf("disagrees with %s on the slots of %s", seed, ours.Addr())
		case theirs.PrimaryID != ours.PrimaryID:
			return fmt.Sprintf("disagrees with %s on the role of %s", seed, ours.Addr())
		case (theirs.Has("fail") || theirs.Has("fail?")) && s.Reports[ours.ID].Err == nil:
			return fmt.Sprintf("thinks that %s has failed, though it answers clients", ours.Addr())
		}
	}
	for _, theirs := range other {
		if byID[theirs.ID] != nil && !theirs.Has("handshake") {
			return fmt.Sprintf("knows %s, which %s does not", theirs.Addr(), seed)
		}
	}
	return ""
}

// Warnings lists the weak points of a cluster that may well be serving.
func (s Survey) Warnings() []string {
	var warnings []string
	replicated := slices.ContainsFunc(s.View, (*Member).IsReplica)
	for _, primary := range s.View {
		replicas := s.View.ReplicasOf(primary)
		if replicated && len(replicas) == 0 && !primary.Slots.IsEmpty() {
			warnings = append(warnings, primary.Addr()+" has no replica, though other primaries do")
		}
		warnings = append(warnings, sharedHosts(primary, replicas)...)
		for _, replica := range replicas {
			if replica.Hindrance != "" {
				warnings = append(warnings, replica.Addr()+" will not take over by itself, as "+replica.Hindrance)
			}
		}
	}
	if warning := s.electionWarning(); replicated && warning != "" {
		warnings = append(warnings, warning)
	}
	exposed := slices.DeleteFunc(slices.Clone(s.View), func(m *Member) bool { return !s.Reports[m.ID].ExposedBus })
	if len(exposed) > 0 {
		warnings = append(warnings, fmt.Sprintf("the cluster bus of %s, such as %s, is open to those without the password: set cluster-secret",
			Count(len(exposed), "node"), exposed[0].Addr()))
	}
	return slices.Concat(warnings, s.durabilityWarnings(), s.conditionWarnings(), s.driftWarnings())
}

// Abridge prints a set's first few ranges, so that a fragmented one fits a line.
func Abridge(set *slots.Set) string {
	const shown = 4
	var parts []string
	ranges := set.Ranges()
	for _, r := range ranges[:min(shown, len(ranges))] {
		parts = append(parts, r.String())
	}
	if len(ranges) > shown {
		parts = append(parts, fmt.Sprintf("and %d more", len(ranges)-shown))
	}
	return strings.Join(parts, " ")
}
