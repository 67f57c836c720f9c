// Package configure makes the settings and users of nodes match a cluster's file.
package configure

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

// Plan is what differs on each node. It depends only on the present state, so planning
// again after an interruption gives the work that is left.
type Plan struct {
	admin  admin.Admin
	file   string
	wanted spec.Cluster
	save   bool
	nodes  []*node // in the order in which they change
}

type node struct {
	*topology.Member
	inCluster bool
	held      map[string]string // its settings: those of the file, and the few that planning needs
	heldUsers map[string]spec.User
	settings  []spec.Setting // those that differ
	users     []*spec.User   // those that differ
	surplus   []string       // the users to delete
	changes   []Difference
}

// Difference is one thing that is not as the file says.
type Difference struct {
	Kind   string   `json:"kind"` // setting or user
	Name   string   `json:"name"`
	Change string   `json:"change"` // holds no secret
	Nodes  []string `json:"nodes"`
}

// Request says what to compare.
type Request struct {
	File    string
	Wanted  spec.Cluster
	Members []*topology.Member // of the cluster, all of which answer
	Joining []*topology.Member
	// Save says that the changes must outlast a restart.
	Save bool
}

// NewPlan compares the nodes with the file. Its error names what a node would refuse.
func NewPlan(ctx context.Context, a admin.Admin, r Request) (*Plan, error) {
	p := &Plan{admin: a, file: r.File, wanted: withImpliedSettings(r.Wanted), save: r.Save}
	if !r.Wanted.Configures() {
		return p, nil
	}
	for i, m := range slices.Concat(r.Members, r.Joining) {
		p.nodes = append(p.nodes, &node{Member: m, inCluster: i < len(r.Members)})
	}
	// A shard keeps the promise of quorum durability only while its replicas do.
	mode, _ := r.Wanted.Setting("cluster-durability")
	slices.SortStableFunc(p.nodes, func(a, b *node) int {
		order := min(1, len(b.PrimaryID)) - min(1, len(a.PrimaryID))
		if strings.EqualFold(mode, string(topology.Async)) {
			return -order
		}
		return order
	})
	faults := make([]error, len(p.nodes))
	admin.Each(p.nodes, func(i int, n *node) { faults[i] = p.inspect(ctx, n) })
	if err := p.summarise(faults); err != nil {
		return p, err
	}
	return p, p.checkRotation()
}

// states reports whether the file has any of these settings.
func (p *Plan) states(names ...string) bool {
	return slices.ContainsFunc(p.wanted.Settings, func(s spec.Setting) bool { return slices.Contains(names, s.Name) })
}

// summarise names each different fault once, with the nodes that have it.
func (p *Plan) summarise(faults []error) error {
	var firsts []error
	addrs := map[string][]string{}
	for i, fault := range faults {
		if fault != nil {
			if addrs[fault.Error()] == nil {
				firsts = append(firsts, fault)
			}
			addrs[fault.Error()] = append(addrs[fault.Error()], p.nodes[i].Addr())
		}
	}
	for i, fault := range firsts {
		firsts[i] = fmt.Errorf("on %s: %w", p.Describe(addrs[fault.Error()]), fault)
	}
	return errors.Join(firsts...)
}

// Describe names some of the plan's nodes briefly.
func (p *Plan) Describe(addrs []string) string {
	const shown = 3
	switch {
	case len(addrs) > 1 && len(addrs) == len(p.nodes):
		return fmt.Sprintf("all %d nodes", len(addrs))
	case len(addrs) > shown:
		return fmt.Sprintf("%s and %d more", strings.Join(addrs[:shown], ", "), len(addrs)-shown)
	}
	return strings.Join(addrs, ", ")
}

func (p *Plan) inspect(ctx context.Context, n *node) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client := p.admin.Client(ctx, n.Addr())
	text, err := client.Info(ctx).Result()
	if err != nil {
		return admin.Explain(n.Addr(), err)
	}
	info := admin.ParseInfo(text)
	if p.wanted.StatesUsers || p.states("requirepass", "masteruser", "masterauth") {
		lines, err := client.ACLList(ctx).Result()
		if err != nil {
			return admin.Explain(n.Addr(), err)
		}
		n.heldUsers = parseUsers(lines)
	}
	if err := p.compareSettings(ctx, client, n, info); err != nil {
		return err
	}
	if err := p.compareUsers(ctx, client, n); err != nil {
		return err
	}
	if err := p.checkReplication(n, info); err != nil {
		return err
	}
	if info["config_file"] == "" && p.rewrites(n) {
		return errors.New("there is no config file, so a restart would undo the settings and users: start nodes with one, or pass --no-save")
	}
	return nil
}

// Differences lists what is to change, each thing once with the nodes that it concerns.
func (p *Plan) Differences() (all []Difference) {
	index := map[[3]string]int{}
	for _, n := range p.nodes {
		for _, d := range n.changes {
			key := [3]string{d.Kind, d.Name, d.Change}
			if _, seen := index[key]; !seen {
				index[key], all = len(all), append(all, d)
			}
			all[index[key]].Nodes = append(all[index[key]].Nodes, n.Addr())
		}
	}
	slices.SortStableFunc(all, func(a, b Difference) int { return strings.Compare(a.Kind+a.Name, b.Kind+b.Name) })
	return all
}
