package admin

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// spreadHold is how long a node keeps its role after it last heard from a change.
const spreadHold = 5 * time.Second

func placementOf(myself *topology.Member, info, clusterInfo Info) topology.Placement {
	p := topology.Placement{
		Placeable: clusterInfo["cluster_voters_policy"] != "",
		Zone:      info["availability_zone"],
		ZoneFixed: info["availability_zone"] != "" && clusterInfo["cluster_zone_source"] != "command",
		Witness:   clusterInfo["cluster_witness"] == "1",
		InQuorum:  durabilityOf(clusterInfo).Mode == topology.Quorum,
	}
	switch {
	case myself.Has("nofailover"):
		p.Hindrance = "it has cluster-replica-no-failover"
	case info["slotd_version"] != "" && info["slave_priority"] == "0": // Redis ignores it in a cluster
		p.Hindrance = "its replica-priority is 0, or its replication has halted"
	}
	return p
}

func votersOf(clusterInfo Info) topology.Voters {
	return topology.Voters{Auto: clusterInfo["cluster_voters_policy"] == "auto", IDs: clusterInfo.list("cluster_voter_ids")}
}

func (i Info) list(name string) []string {
	return strings.FieldsFunc(i[name], func(r rune) bool { return r == ',' })
}

// pinRole keeps a primary from spreading under a plan that names it. The pin
// runs out by itself, so a tool that is killed leaves nothing behind.
func pinRole(ctx context.Context, client *redis.Client) {
	client.Do(ctx, "CLUSTER", "SPREAD", "AFTER", spreadHold.Milliseconds()) // if it is refused, a step may fail and be run again
}

// pinRoles extends the pin of the lock, until ctx ends, to the nodes that the steps may make primaries.
func (c *Change) pinRoles(ctx context.Context) {
	held := map[string]bool{}
	for _, step := range c.Steps {
		for _, node := range []*topology.Member{step.Node, step.Target} {
			if node != nil && node.Placeable && !held[node.ID] {
				held[node.ID] = true
				go keepAlive(ctx, c.connect(ctx, node.Addr()), true)
			}
		}
	}
}

// HoldRoles extends the lock, and its pin, to all of the nodes until ctx ends. It suits work that makes replicas primaries.
func (a Admin) HoldRoles(ctx context.Context, nodes []*topology.Member) {
	for _, node := range nodes {
		if node.IsReplica() {
			go keepAlive(ctx, a.connectAs(ctx, node.Addr(), lockName), node.Placeable)
		}
	}
}

func (c *Change) fillSeats(ctx context.Context, node *topology.Member) error {
	if err := c.cluster(ctx, node.Addr(), "VOTERS", "AUTO"); redis.HasErrorPrefix(err, "Every node must be upgraded") {
		c.Display.Printf("warning: the cluster will not fail over until every node is upgraded and one is sent CLUSTER VOTERS AUTO")
		return nil
	} else if err != nil {
		return err
	}
	// The node that was told may be about to leave.
	return c.Await(ctx, func() error {
		for i, report := range c.reports(ctx, addresses(c.roster)) {
			if report.Err != nil {
				return report.Err
			} else if !report.Voters.Auto {
				return fmt.Errorf("%s has not learned that other nodes may vote: check the bus ports", c.roster[i].Addr())
			}
		}
		return nil
	})
}

// makeWitness also takes a node that earlier steps have left a replica, or drained.
func (c *Change) makeWitness(ctx context.Context, node *topology.Member) error {
	if c.primaryOf(ctx, node) != "" {
		if err := c.detach(ctx, node); err != nil {
			return err
		}
	}
	return c.cluster(ctx, node.Addr(), "WITNESS", "YES")
}

func (c *Change) spread(ctx context.Context) error {
	for _, m := range c.roster {
		if !m.Placeable {
			continue
		}
		if err := c.cluster(ctx, m.Addr(), "SPREAD"); err != nil {
			return err
		}
	}
	return nil
}

func errNoWitness(node *topology.Member) error {
	return fmt.Errorf("%s cannot be a witness: its release lets only primaries with slots vote", node.Addr())
}
