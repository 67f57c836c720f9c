package cli

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// table aligns rows under a header.
type table struct {
	w *tabwriter.Writer
}

func (t *tool) table(header ...string) table {
	table := table{tabwriter.NewWriter(t.out, 0, 0, 2, ' ', 0)}
	table.row(header...)
	return table
}

func (t table) row(cells ...string) {
	for i := range cells {
		cells[i] = cmp.Or(cells[i], "-")
	}
	fmt.Fprintln(t.w, strings.Join(cells, "\t"))
}

func (t table) end() {
	fmt.Fprintln(t.w)
	_ = t.w.Flush()
}

// printNodes lists each primary with its replicas below it.
func (t *tool) printNodes(survey topology.Survey) {
	const shortID = 8
	table := t.table("NODE", "ID", "ROLE", "KEYS", "SLOTS")
	row := func(m *topology.Member, indent string) {
		role, keys := "primary", "?"
		if m.IsReplica() {
			role = "replica"
		}
		if report := survey.Reports[m.ID]; report.Err == nil {
			keys = strconv.FormatInt(report.Keys, 10)
		}
		table.row(indent+m.Addr(), m.ID[:min(shortID, len(m.ID))], role, keys, topology.Abridge(&m.Slots))
	}
	for _, m := range survey.View {
		if primary := survey.View.Member(m.PrimaryID); primary == nil || primary.IsReplica() {
			row(m, "")
		}
		if !m.IsReplica() {
			for _, replica := range survey.View.ReplicasOf(m) {
				row(replica, "  ")
			}
		}
	}
	table.end()
}

func (t *tool) printWarnings(warnings []string) {
	for _, warning := range warnings {
		t.printf("warning: %s\n", warning)
	}
}

// summary describes a cluster that has no problem.
func summary(survey topology.Survey) string {
	var primaries, replicas int
	for _, m := range survey.View {
		if m.IsReplica() {
			replicas++
		} else {
			primaries++
		}
	}
	return fmt.Sprintf("%s and %s, all 16384 slots covered", topology.Count(primaries, "primary"), topology.Count(replicas, "replica"))
}
