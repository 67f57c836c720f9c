// Package condition names the states in which a node refuses or holds requests.
// The log, CLUSTER INFO, /readyz and the metrics all show the one List that a
// Monitor gives them, so a new Kind appears in each.
package condition

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Condition is a Kind that holds now.
type Condition struct {
	Kind   Kind
	Reason string // one line
	Effect Effect
	// Unready makes /readyz fail.
	Unready bool
}

// Remedy says what an operator can do.
func (c Condition) Remedy() string { return c.Kind.describe().remedy }

// List holds at most one Condition of each Kind.
type List []Condition

// Add notes a condition, unless one of its kind is there. The result may be changed until the next Add.
func (l *List) Add(kind Kind, format string, args ...any) *Condition {
	i := l.index(kind)
	if i < 0 {
		reason := strings.Join(strings.FieldsFunc(fmt.Sprintf(format, args...), unicode.IsControl), " ")
		d := kind.describe()
		i, *l = len(*l), append(*l, Condition{kind, reason, d.effect, d.unready})
	}
	return &(*l)[i]
}

func (l List) index(kind Kind) int {
	return slices.IndexFunc(l, func(c Condition) bool { return c.Kind == kind })
}

// Has reports whether a condition of the kind holds.
func (l List) Has(kind Kind) bool { return l.index(kind) >= 0 }

// Excuse marks those of some kinds as being of no consequence on this node.
func (l List) Excuse(kinds ...Kind) {
	for i := range l {
		if slices.Contains(kinds, l[i].Kind) {
			l[i].Effect, l[i].Unready = None, false
		}
	}
}

// Ready reports whether the node does its part, so that another may be stopped.
func (l List) Ready() bool {
	return !slices.ContainsFunc(l, func(c Condition) bool { return c.Unready })
}

// String gives a verdict on one line, and then each condition on its own.
func (l List) String() string {
	text := "ok\n"
	if !l.Ready() {
		text = "not ready\n"
	} else if slices.ContainsFunc(l, func(c Condition) bool { return c.Effect != None }) {
		text = "degraded\n"
	}
	for _, c := range l {
		text += fmt.Sprintf("%s: %s. %s\n", c.Kind, c.Reason, c.Remedy())
	}
	return text
}

// AppendInfo adds the list's fields to the text of CLUSTER INFO.
func (l List) AppendInfo(text []byte) []byte {
	names := make([]string, len(l))
	for i, c := range l {
		names[i] = c.Kind.String()
	}
	text = fmt.Appendf(text, "cluster_conditions:%s\r\n", strings.Join(names, ","))
	for _, c := range l {
		text = fmt.Appendf(text, "cluster_%[1]s_stops:%[2]s\r\ncluster_%[1]s_reason:%[3]s\r\ncluster_%[1]s_remedy:%[4]s\r\n",
			c.Kind, c.Effect, c.Reason, c.Remedy())
	}
	return text
}
