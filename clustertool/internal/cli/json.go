package cli

import (
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/analyze"
	"github.com/slotd/slotd/clustertool/internal/configure"
	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/watch"
	"github.com/slotd/slotd/slots"
)

// document is what --json prints. The names of the fields are a promise.
type document interface {
	failureJSON | changeJSON | clusterJSON | transferJSON | verifyJSON | repliesJSON | *watch.Model | analyze.Report
}

type failureJSON struct {
	Error string `json:"error"`
}

type changeJSON struct {
	Steps       []stepJSON             `json:"steps"`
	Differences []configure.Difference `json:"differences,omitempty"`
	Changed     bool                   `json:"changed"`
	Error       string                 `json:"error,omitempty"`
}

type stepJSON struct {
	Action plan.Action `json:"action"`
	Node   string      `json:"node"`
	Target string      `json:"target,omitempty"`
	Slots  []string    `json:"slots,omitempty"`
	Zone   string      `json:"zone,omitempty"`
}

type clusterJSON struct {
	OK       bool               `json:"ok"`
	Nodes    []nodeJSON         `json:"nodes"`
	Moves    []admin.Move       `json:"moves,omitempty"`
	Problems []topology.Problem `json:"problems"`
	Warnings []string           `json:"warnings"`

	Tolerance topology.Tolerance `json:"tolerance"`
}

type nodeJSON struct {
	ID                string   `json:"id"`
	Addr              string   `json:"addr"`
	Role              string   `json:"role"`
	Primary           string   `json:"primary,omitempty"`
	Reachable         bool     `json:"reachable"`
	Slots             []string `json:"slots"`
	Keys              int64    `json:"keys"`
	MemoryBytes       int64    `json:"memory_bytes"`
	RequestsPerSecond int64    `json:"requests_per_second"`
	LagBytes          *int64   `json:"lag_bytes,omitempty"`

	Durability topology.Durability `json:"durability,omitzero"` // of a primary's shard

	Zone       string               `json:"zone,omitempty"`
	Witness    bool                 `json:"witness,omitempty"`
	Conditions []topology.Condition `json:"conditions,omitempty"`
}

type transferJSON struct {
	Keys     int64    `json:"keys"`
	Changed  bool     `json:"changed"`
	Verified bool     `json:"verified"`
	Time     string   `json:"time,omitempty"`
	Deleted  int64    `json:"deleted,omitempty"`
	Notes    []string `json:"notes,omitempty"`
}

func (t *tool) addJSONFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&t.json, "json", false, "print the result as JSON, and all else on standard error")
}

// answer prints a command's result as one line, if --json asks for that.
func answer[D document](t *tool, result D) error {
	if !t.json {
		return nil
	}
	t.answered = true
	text, err := json.Marshal(result)
	if err != nil {
		return err
	}
	_, err = io.WriteString(t.stdout, printable.JSON(string(text))+"\n")
	return err
}

// answerSteps reports a plan and what became of it, and passes failure on.
func (t *tool) answerSteps(steps []plan.Step, changed bool, failure error) error {
	result := changeJSON{Steps: []stepJSON{}, Differences: t.differences, Changed: changed}
	for _, step := range steps {
		entry := stepJSON{Action: step.Action, Node: step.Node.Addr(), Slots: ranges(&step.Slots)}
		if step.Target != nil {
			entry.Target = step.Target.Addr()
		}
		if step.Action == plan.SetZone {
			entry.Zone = step.Node.Zone
		}
		result.Steps = append(result.Steps, entry)
	}
	if failure != nil {
		result.Error = failure.Error()
	}
	return errors.Join(failure, answer(t, result))
}

func ranges(set *slots.Set) []string {
	return strings.Fields(set.String())
}

func describe(survey topology.Survey) clusterJSON {
	result := clusterJSON{
		Problems: append([]topology.Problem{}, survey.Problems()...),
		Warnings: append([]string{}, survey.Warnings()...),
	}
	result.Tolerance = survey.Tolerance()
	result.Warnings = append(result.Warnings, result.Tolerance.Warnings()...)
	result.OK = len(result.Problems) == 0
	for _, m := range survey.View {
		report := survey.Reports[m.ID]
		node := nodeJSON{
			ID: m.ID, Addr: m.Addr(), Role: role(m), Primary: m.PrimaryID, Reachable: report.Err == nil, Slots: ranges(&m.Slots),
			Keys: report.Keys, MemoryBytes: report.MemoryBytes, RequestsPerSecond: report.RequestsPerSecond,
			Zone: m.Zone, Witness: m.Witness, Conditions: report.Conditions,
		}
		if lag, known := survey.Lag(m); known {
			node.LagBytes = &lag
		}
		if !m.IsReplica() {
			node.Durability = survey.EffectiveDurability(m)
		}
		result.Nodes = append(result.Nodes, node)
	}
	return result
}
