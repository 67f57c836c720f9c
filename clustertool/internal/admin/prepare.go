package admin

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/plan"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

// StableSurvey returns a survey to plan from. It lets the atomic moves that the nodes
// are running end, and waits for the owners of slots to agree.
func (a Admin) StableSurvey(ctx context.Context, addr string, display progress.Display) (survey topology.Survey, err error) {
	if survey, err = a.Survey(ctx, addr); err != nil {
		return survey, err
	}
	for _, owner := range survey.View.Owners() {
		if err := survey.Reports[owner.ID].Err; err != nil {
			return survey, fmt.Errorf("%w\nIt owns slots, so nothing can change without it: see clustertool check", err)
		}
	}
	for _, primary := range survey.Primaries(survey.View) {
		if err := a.awaitMoves(ctx, primary.Addr(), display); err != nil {
			return survey, err
		}
	}
	err = a.Await(ctx, func() error {
		if survey, err = a.Survey(ctx, addr); err != nil {
			return err
		}
		return survey.Disagreement()
	})
	return survey, err
}

// Find returns the member that name stands for: an ID, the start of one, or any
// address at which it answers.
func (a Admin) Find(ctx context.Context, view topology.View, name string) (*topology.Member, error) {
	member, err := view.Find(name)
	if len(view.Matching(name)) == 0 && strings.Contains(name, ":") {
		if report := a.Report(ctx, name); report.Err == nil && view.Member(report.View.Myself().ID) != nil {
			return view.Member(report.View.Myself().ID), nil
		}
	}
	return member, err
}

// Candidate returns the node at addr if it is a member of view or fit to become one.
func (a Admin) Candidate(ctx context.Context, view topology.View, addr string) (*plan.Wanted, error) {
	return candidate(ctx, view, addr, withoutKnownPeers(a.reports(ctx, []string{addr}), view)[0])
}

func candidate(ctx context.Context, view topology.View, addr string, report topology.Report) (*plan.Wanted, error) {
	if report.Err != nil {
		return nil, report.Err
	}
	myself := report.View.Myself()
	if member := view.Member(myself.ID); member != nil && (len(report.View) > 1 || len(view) == 1) {
		return &plan.Wanted{Member: member}, nil
	}
	node, err := emptyNode(ctx, addr, report)
	return &plan.Wanted{Member: node, Outside: true}, err
}

// Seed returns the address of the listed node that knows the most of a cluster.
// Its error names every node that does not answer.
func (a Admin) Seed(ctx context.Context, file string, nodes []spec.Node) (string, error) {
	var faults []error
	best, bestScore := "", -1
	for i, report := range a.reports(ctx, listedAddresses(nodes)) {
		if report.Err != nil {
			faults = append(faults, fmt.Errorf("%s line %d: %w", file, nodes[i].Line, report.Err))
		} else if score := len(report.View) + len(report.View.Owners()); score > bestScore {
			best, bestScore = nodes[i].Addr, score
		}
	}
	return best, errors.Join(faults...)
}

// Wanted matches the listed nodes with view. Its error names every one that is
// unfit to join or is listed under two addresses.
func (a Admin) Wanted(ctx context.Context, view topology.View, file string, nodes []spec.Node) ([]*plan.Wanted, error) {
	var wanted []*plan.Wanted
	var faults []error
	lineOf := map[string]int{}
	for i, report := range withoutKnownPeers(a.reports(ctx, listedAddresses(nodes)), view) {
		node, err := candidate(ctx, view, nodes[i].Addr, report)
		if err == nil && lineOf[node.ID] != 0 {
			err = fmt.Errorf("%s is the same node as that of line %d", nodes[i].Addr, lineOf[node.ID])
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("%s line %d: %w", file, nodes[i].Line, err))
			continue
		}
		lineOf[node.ID] = nodes[i].Line
		node.Zone, node.Weight, node.OnlyVotes = node.Place(), nodes[i].Weight, nodes[i].Witness
		if zone := nodes[i].Zone; zone != "" && !node.ZoneFixed {
			if node.Zone = "zone " + zone; node.Placeable && node.Member.Zone != zone {
				node.NewZone = zone
			}
		}
		wanted = append(wanted, node)
	}
	return wanted, errors.Join(faults...)
}

func listedAddresses(nodes []spec.Node) []string {
	addrs := make([]string, len(nodes))
	for i, node := range nodes {
		addrs[i] = node.Addr
	}
	return addrs
}

// HasSurplus reports whether the cluster has a member that is not among the listed nodes.
// A member that does not answer is taken for a listed node that does not, while there is one.
func (a Admin) HasSurplus(ctx context.Context, nodes []spec.Node) (bool, error) {
	listed, absent, seed, known := map[string]bool{}, 0, "", 0
	reports := a.reports(ctx, listedAddresses(nodes))
	for i, report := range reports {
		if report.Err != nil {
			absent++
		} else if listed[report.View.Myself().ID] = true; len(report.View) > known {
			seed, known = nodes[i].Addr, len(report.View)
		}
	}
	if seed == "" {
		return false, reports[0].Err
	}
	survey, err := a.Survey(ctx, seed)
	for _, m := range survey.View {
		if listed[m.ID] || m.Has("handshake") {
			continue
		}
		if absent--; survey.Reports[m.ID].Err == nil || absent < 0 {
			return true, nil
		}
	}
	return false, err
}
