package admin

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// Layout is a cluster that is yet to be formed.
type Layout struct {
	topology.Plan
	Witnesses []*topology.Member
}

// PlanCluster lays out a cluster on the nodes at addrs and any witnesses, and changes nothing.
// Its error names every node that is unreachable, in use or given twice.
func (a Admin) PlanCluster(ctx context.Context, addrs []string, replicas int, witnesses ...string) (Layout, error) {
	holders := len(addrs)
	addrs = slices.Concat(addrs, witnesses)
	var nodes []*topology.Member
	var faults []error
	givenAs, modes := map[string]string{}, map[string]topology.Mode{}
	for i, report := range withoutKnownPeers(a.reports(ctx, addrs), nil) {
		node, err := emptyNode(ctx, addrs[i], report)
		switch {
		case err != nil:
			faults = append(faults, err)
		case givenAs[node.ID] != "":
			faults = append(faults, fmt.Errorf("%s and %s are the same node", givenAs[node.ID], addrs[i]))
		case i >= holders && !node.Placeable:
			faults = append(faults, errNoWitness(node))
		default:
			givenAs[node.ID], modes[node.ID] = addrs[i], report.Durability.Mode
			nodes = append(nodes, node)
		}
	}
	if len(faults) > 0 {
		return Layout{}, errors.Join(faults...)
	}
	layout, err := topology.NewPlan(nodes[:holders], replicas)
	for _, shard := range layout {
		for _, replica := range shard.Replicas {
			err = errors.Join(err, topology.CheckSameMode(replica, shard.Primary, modes[replica.ID], modes[shard.Primary.ID]))
		}
	}
	return Layout{layout, nodes[holders:]}, err
}

// withoutKnownPeers makes each outsider look alone that knows only members of view,
// and reporting nodes without a role. Seeds join nodes before they have roles,
// and a join that was interrupted leaves a node that knows only its cluster.
func withoutKnownPeers(reports []topology.Report, view topology.View) []topology.Report {
	harmless := map[string]bool{}
	for _, m := range view {
		harmless[m.ID] = true
	}
	for _, report := range reports {
		if report.Err == nil {
			myself := report.View.Myself()
			harmless[myself.ID] = harmless[myself.ID] || myself.Slots.IsEmpty() && !myself.IsReplica()
		}
	}
	for i, report := range reports {
		if report.Err != nil || view.Member(report.View.Myself().ID) != nil {
			continue
		}
		myself := report.View.Myself()
		if !slices.ContainsFunc(report.View, func(m *topology.Member) bool { return m != myself && !m.Has("handshake") && !harmless[m.ID] }) {
			reports[i].View = topology.View{myself}
		}
	}
	return reports
}

// emptyNode returns the node behind a report, at the IP address that reaches
// it, if it is fit to join a new cluster.
func emptyNode(ctx context.Context, addr string, report topology.Report) (*topology.Member, error) {
	if report.Err != nil {
		return nil, report.Err
	}
	const remedy = "use a new node, or erase this one with FLUSHALL and CLUSTER RESET HARD"
	node := report.View.Myself()
	switch {
	case len(report.View) > 1:
		return nil, fmt.Errorf("%s is already in a cluster of %d nodes: %s", addr, len(report.View), remedy)
	case report.Keys > 0:
		return nil, fmt.Errorf("%s is not empty, it holds %s: %s", addr, topology.Count(int(report.Keys), "key"), remedy)
	case !node.Slots.IsEmpty():
		return nil, fmt.Errorf("%s already owns %s: %s", addr, topology.Count(node.Slots.Len(), "slot"), remedy)
	}

	// A name can have several addresses; only a connection shows which one the node is on.
	conn, err := (&net.Dialer{Timeout: requestTimeout}).DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, explain(addr, err)
	}
	defer conn.Close()
	remote := conn.RemoteAddr().(*net.TCPAddr)
	node.Host, node.Port = remote.IP.String(), remote.Port
	return node, nil
}

// Create carries out a plan, telling progress of each step, and returns once
// every node serves, every replica is in step and the voters are chosen.
func (a Admin) Create(ctx context.Context, layout Layout, progress func(step string)) (topology.Survey, error) {
	plan := layout.Plan
	for _, witness := range layout.Witnesses {
		if err := a.cluster(ctx, witness.Addr(), "WITNESS", "YES"); err != nil {
			return topology.Survey{}, err
		}
	}
	progress("Assigning the slots")
	if err := a.assignSlots(ctx, plan); err != nil {
		return topology.Survey{}, err
	}
	progress("Introducing the nodes")
	nodes := plan.Nodes()
	if err := a.introduce(ctx, slices.Concat(nodes, layout.Witnesses)); err != nil {
		return topology.Survey{}, err
	}
	if len(nodes) > len(plan) {
		progress("Attaching the replicas")
	}
	for _, shard := range plan {
		for _, replica := range shard.Replicas {
			if err := a.cluster(ctx, replica.Addr(), "REPLICATE", shard.Primary.ID); err != nil {
				return topology.Survey{}, err
			}
		}
	}
	if plan.FillsSeats(layout.Witnesses...) {
		progress("Letting other nodes vote, as there are fewer than three shards")
		if err := a.cluster(ctx, nodes[0].Addr(), "VOTERS", "AUTO"); err != nil {
			return topology.Survey{}, err
		}
	}
	progress("Waiting for every node to agree")
	return a.AwaitHealth(ctx, nodes[0].Addr())
}

func (a Admin) assignSlots(ctx context.Context, plan topology.Plan) error {
	for _, shard := range plan {
		err := a.cluster(ctx, shard.Primary.Addr(), "ADDSLOTSRANGE", int(shard.Slots.First), int(shard.Slots.Last))
		if err != nil {
			return err
		}
	}
	// Distinct epochs spare the nodes a round of collisions. One that was reset
	// softly, or that seeds have joined to others, keeps the epoch it has, and the
	// protocol settles any tie.
	for i, node := range plan.Nodes() {
		if node.ConfigEpoch == 0 {
			err := a.cluster(ctx, node.Addr(), "SET-CONFIG-EPOCH", i+1)
			if err != nil && !strings.Contains(err.Error(), "does not know any other node") {
				return err
			}
		}
	}
	return nil
}

func (a Admin) introduce(ctx context.Context, nodes []*topology.Member) error {
	first := nodes[0]
	for _, node := range nodes[1:] {
		if err := a.meet(ctx, node, first); err != nil {
			return err
		}
	}
	return a.Await(ctx, func() error {
		for i, report := range a.reports(ctx, addresses(nodes)) {
			if report.Err != nil {
				return report.Err
			}
			for _, other := range nodes {
				if report.View.Member(other.ID) == nil {
					return fmt.Errorf("%s has not met %s: check that bus ports %d and %d are open",
						nodes[i].Addr(), other.Addr(), nodes[i].BusPort, other.BusPort)
				}
			}
		}
		return nil
	})
}
