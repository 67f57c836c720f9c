package topology

import (
	"fmt"
	"slices"
)

// Condition is a state in which a node refuses or holds requests, in its own words.
type Condition struct {
	Name   string `json:"name"`
	Stops  string `json:"stops"` // requests, writes, slots, failover or none
	Reason string `json:"reason"`
	Remedy string `json:"remedy"`
}

// StopsWrites reports whether some slots of a primary with the condition cannot be written.
func (c Condition) StopsWrites() bool { return c.Stops != "none" && c.Stops != "failover" }

func (r Report) has(names ...string) bool {
	return slices.ContainsFunc(r.Conditions, func(c Condition) bool { return slices.Contains(names, c.Name) })
}

func (r Report) hasDiskFailure() bool { return r.has("disk_failing", "nodes_conf_unwritable") }

// Problems returns nothing if the cluster is settled, and no node refuses or holds requests.
func (s Survey) Problems() []Problem {
	faults := s.faults()
	var problems []Problem
	for _, m := range s.View {
		for _, c := range s.Reports[m.ID].Conditions {
			if c.Stops != "none" && !s.isReportedElsewhere(m, c, len(faults) > 0) {
				problems = append(problems, Problem{fmt.Sprintf("%s has %s: %s", m.Addr(), c.Name, c.Reason), c.Remedy})
			}
		}
	}
	if problems = append(problems, faults...); len(problems) > 0 {
		return append(problems, s.unfinishedImport()...) // they explain any node that does not serve
	}
	return append(s.outages(), s.unfinishedImport()...)
}

func (s Survey) unfinishedImport() []Problem {
	for _, m := range s.View {
		if source := s.Reports[m.ID].UnfinishedImport; source != nil {
			return []Problem{{
				fmt.Sprintf("an import or a restore from %.200q has not finished, so the data is not fit for use", *source),
				"If it is not running, run the import or the restore again. To give it up, send every primary FLUSHALL and FUNCTION DELETE clustertool_import.",
			}}
		}
	}
	return nil
}

// isReportedElsewhere keeps one cause from being named by every node that suffers from it.
func (s Survey) isReportedElsewhere(m *Member, c Condition, anyFault bool) bool {
	switch c.Name {
	case "slots_unassigned", "slots_failed", "replica_out_of_step", "no_shard_majority", "not_counted":
		return anyFault
	case "no_voter_majority":
		return anyFault && m.Slots.IsEmpty()
	}
	return false
}

// Unwritable returns the number of slots whose owners refuse or hold some writes, or that have none.
func (s Survey) Unwritable() int {
	unowned := s.View.Unowned()
	count := unowned.Len()
	for _, m := range s.View.Owners() {
		report := s.Reports[m.ID]
		if report.Err != nil || !report.Serving || report.Durability.Tolerated < 0 || slices.ContainsFunc(report.Conditions, Condition.StopsWrites) {
			count += m.Slots.Len()
		}
	}
	return count
}

// IsHandingOver reports whether all nodes answer, and look as they do in the middle of a handover.
func (s Survey) IsHandingOver() (handingOver bool) {
	for _, m := range s.View {
		report := s.Reports[m.ID]
		if report.Err != nil {
			return false
		}
		handingOver = handingOver || report.View.Myself().IsReplica() && !report.LinkUp || s.difference(report.View) != "" ||
			report.has("no_lease", "no_shard_majority", "not_counted")
		if !m.Slots.IsEmpty() {
			_, found := s.RosterProblem(m)
			handingOver = handingOver || found
		}
	}
	return handingOver
}

// conditionWarnings names the conditions that stop nothing.
func (s Survey) conditionWarnings() (warnings []string) {
	for _, m := range s.View {
		for _, c := range s.Reports[m.ID].Conditions {
			if c.Stops == "none" && (m.IsReplica() || !m.Slots.IsEmpty()) {
				warnings = append(warnings, fmt.Sprintf("%s has %s: %s. %s", m.Addr(), c.Name, c.Reason, c.Remedy))
			}
		}
	}
	return warnings
}
