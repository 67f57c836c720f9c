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
	table := t.table("NODE", "ID", "ROLE", "KEYS", "SLOTS", "DURABILITY")
	row := func(m *topology.Member, indent string) {
		keys := "?"
		if report := survey.Reports[m.ID]; report.Err == nil {
			keys = strconv.FormatInt(report.Keys, 10)
		}
		table.row(indent+m.Addr(), shortID(m), shownRole(m), keys, topology.Abridge(&m.Slots), durability(survey, m))
	}
	byShard(survey.View, row)
	table.end()
}

// byShard visits each primary and then, with an indent, its replicas.
func byShard(view topology.View, visit func(m *topology.Member, indent string)) {
	for _, m := range view {
		if primary := view.Member(m.PrimaryID); primary == nil || primary.IsReplica() {
			visit(m, "")
		}
		if !m.IsReplica() {
			for _, replica := range view.ReplicasOf(m) {
				visit(replica, "  ")
			}
		}
	}
}

func shortID(m *topology.Member) string {
	return m.ID[:min(8, len(m.ID))]
}

func role(m *topology.Member) string {
	if m.IsReplica() {
		return "replica"
	}
	return "primary"
}

func shownRole(m *topology.Member) string {
	if m.Witness {
		return "witness"
	}
	return role(m)
}

// durability describes a shard in the row of its primary.
func durability(survey topology.Survey, m *topology.Member) string {
	if m.IsReplica() || m.Witness {
		return ""
	}
	return cmp.Or(survey.EffectiveDurability(m).String(), "?")
}

func (t *tool) printWarnings(warnings []string) {
	for _, warning := range warnings {
		t.printf("warning: %s\n", warning)
	}
}

// summary describes a cluster that has no problem.
func summary(survey topology.Survey) string {
	count := map[string]int{}
	for _, m := range survey.View {
		count[shownRole(m)]++
	}
	text := topology.Count(count["primary"], "primary") + " and " + topology.Count(count["replica"], "replica")
	if count["witness"] > 0 {
		text += ", with " + topology.Count(count["witness"], "witness")
	}
	return text + ", all 16384 slots covered"
}
