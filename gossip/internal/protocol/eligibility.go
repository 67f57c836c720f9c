package protocol

import (
	"slices"
	"time"
)

// Whether a replica may replace a failed primary unasked depends on what its
// copy may lack. One that is not known to be whole leaves the primary a node
// timeout to come back, and one that is known to be too old never stands.

type eligibility int

const (
	never    eligibility = iota
	deferred             // after a node timeout
	prompt
)

// eligibility returns when this node may stand and, if never, why.
func (m *Machine) eligibility() (_ eligibility, why string) {
	primary := m.primary()
	switch {
	case primary == nil || !m.loaded:
		return never, ""
	case !m.self.isPromotable():
		return never, "its settings, or a halt of its replication, keep it from taking over"
	case m.status.Governed: // the quorum sees to it that a better member takes over from it
		return prompt, ""
	case primary.InSync == nil:
		return m.eligibilityByAge(primary)
	case !m.position().HasData():
		return never, whyEmpty
	}
	set, caughtUp := primary.InSync, m.status.Lineage.CaughtUp
	linked := m.status.Shard == m.self.Shard && caughtUp.Serial != 0
	inStep := slices.Contains(set.InStep, m.self.ID) || linked && caughtUp.Compare(set.Revoked) > 0
	switch restarted := !linked && !m.hasLed; {
	case inStep && restarted:
		return deferred, ""
	case inStep:
		return prompt, ""
	case restarted:
		return never, "it was behind the primary, and has restarted"
	case slices.Contains(set.Behind, m.self.ID) || m.settings.ValidityFactor == 0:
		return deferred, ""
	}
	return never, whyStale
}

const (
	whyEmpty = "it has none of the shard's data"
	whyStale = "it was further behind the primary than cluster-replica-validity-factor allows"
)

// eligibilityByAge is for a primary that keeps no list, as while some nodes are
// of a release that knows none. The link must have been up not long before the primary was last seen.
func (m *Machine) eligibilityByAge(primary *node) (_ eligibility, why string) {
	behind := max(primary.answeredAt, primary.knownSince) - m.linkedAt
	switch {
	case !m.self.Synced:
		return never, whyEmpty
	case m.settings.ValidityFactor != 0 && behind/m.settings.NodeTimeout > time.Duration(m.settings.ValidityFactor):
		return never, whyStale
	}
	return prompt, ""
}
