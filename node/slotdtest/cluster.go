package slotdtest

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/slots"
)

// minVoters is the fewest nodes that can elect a replica.
const minVoters = 3

// Shape is the size of a cluster.
type Shape struct {
	Primaries int
	// Replicas is the number for each primary.
	Replicas int
}

// Cluster is a Redis Cluster whose primaries share the slots evenly.
type Cluster struct {
	t     testing.TB
	clock *host.Clock
	nodes []*node // that are running
	// witness is the third voter of a cluster of two nodes, or nil.
	witness, proxy *node
}

// StartCluster starts a cluster, and returns when it serves and its replicas could take over.
func StartCluster(t testing.TB, shape Shape, settings ...string) *Cluster {
	t.Helper()
	if shape.Primaries < 1 || shape.Replicas < 0 {
		t.Fatalf("slotdtest: a cluster cannot have %d primaries with %d replicas each", shape.Primaries, shape.Replicas)
	}
	c := &Cluster{t: t, clock: new(host.Clock)}
	// The secret keeps out another test's node that has been given a killed node's port.
	settings = append([]string{"cluster-enabled yes", "cluster-node-timeout 3000", "cluster-secret " + rand.Text()}, settings...)
	for i := range shape.Primaries * (1 + shape.Replicas) {
		n := startNode(t, c.clock, settings)
		if i < shape.Primaries {
			n.cluster("ADDSLOTSRANGE", strconv.Itoa(i*slots.Count/shape.Primaries), strconv.Itoa((i+1)*slots.Count/shape.Primaries-1))
		}
		n.cluster("SET-CONFIG-EPOCH", strconv.Itoa(i+1))
		c.nodes = append(c.nodes, n)
	}
	if shape.Replicas > 0 && len(c.nodes) < minVoters {
		c.witness = startNode(t, c.clock, settings)
		c.witness.cluster("WITNESS", "YES")
	}
	c.introduce()
	for i, n := range c.nodes[shape.Primaries:] {
		n.cluster("REPLICATE", c.nodes[i%shape.Primaries].id())
	}
	fillsSeats := shape.Replicas > 0 && shape.Primaries < minVoters
	if fillsSeats {
		c.nodes[0].cluster("VOTERS", "AUTO")
	}
	c.awaitRest()
	if fillsSeats {
		c.awaitVoters()
	}
	return c
}

func (c *Cluster) members() []*node {
	if c.witness == nil {
		return c.nodes
	}
	return append(slices.Clip(c.nodes), c.witness)
}

func (c *Cluster) introduce() {
	c.t.Helper()
	members := c.members()
	for _, n := range members[1:] {
		n.meet(members[0])
	}
	c.awaitViews(func(view *gossip.View) error {
		if len(view.Nodes) < len(members) {
			return fmt.Errorf("a node knows %d of the %d", len(view.Nodes), len(members))
		}
		return nil
	})
}

func (c *Cluster) awaitViews(condition func(*gossip.View) error) {
	c.t.Helper()
	for _, n := range c.members() {
		await(c.t, func() error { return condition(n.Cluster.View()) })
	}
}

func (c *Cluster) awaitVoters() {
	c.t.Helper()
	c.awaitViews(func(view *gossip.View) error {
		if voters := len(slices.DeleteFunc(slices.Clone(view.Nodes), func(n *gossip.Node) bool { return !n.Votes })); voters < minVoters {
			return fmt.Errorf("only %d nodes vote", voters)
		}
		return nil
	})
}

// awaitRest waits until each node is known everywhere as what it is, and is ready for that.
func (c *Cluster) awaitRest() {
	c.t.Helper()
	c.awaitViews(func(view *gossip.View) error {
		for _, n := range c.nodes {
			self := n.Cluster.View().Self
			switch seen := view.Node(self.ID); {
			case len(view.Moves) > 0 || seen.PrimaryID != self.PrimaryID || !slices.Equal(seen.Slots, self.Slots):
				return fmt.Errorf("the nodes disagree about %s", n.addr())
			case !self.IsPrimary() && (!seen.Synced || !seen.InStep):
				return fmt.Errorf("the replica %s is not in step", n.addr())
			case n.Cluster.IsDown() || n.Engine.SaysLoading():
				return fmt.Errorf("%s does not serve", n.addr())
			}
		}
		return nil
	})
}

// Addrs returns the addresses of the running nodes, for a cluster client.
func (c *Cluster) Addrs() (addrs []string) {
	for _, n := range c.nodes {
		addrs = append(addrs, n.addr())
	}
	return addrs
}

// ProxyAddr returns the address of a proxy, for a client without cluster support. The first call starts it.
func (c *Cluster) ProxyAddr() string {
	c.t.Helper()
	if c.proxy == nil {
		seeds := "proxy"
		for _, addr := range c.Addrs() {
			seeds += " " + addr
		}
		c.proxy = startNode(c.t, c.clock, []string{seeds, "masterauth " + strconv.Quote(c.nodes[0].Config.Get().RequirePass)})
	}
	return c.proxy.addr()
}

// FastForward is [Server.FastForward] for every node.
func (c *Cluster) FastForward(by time.Duration) {
	c.t.Helper()
	advance(c.t, c.clock, by)
	for _, n := range c.nodes {
		n.expireKeys()
	}
}

// PrimaryAddr returns the address of the primary that serves a key.
func (c *Cluster) PrimaryAddr(key string) string {
	c.t.Helper()
	return c.primaryOf(key).addr()
}

func (c *Cluster) primaryOf(key string) (primary *node) {
	c.t.Helper()
	await(c.t, func() error {
		for _, primary = range c.nodes {
			if primary.Cluster.ServedSlots().Has(slots.ForKey([]byte(key))) {
				return nil
			}
		}
		return fmt.Errorf("no primary serves the key %q", key)
	})
	return primary
}

// KillPrimary stops the primary of a key as a crash would, and returns when a replica has been
// elected in its place. The node stays down. Its replicas first catch up with the writes so far.
func (c *Cluster) KillPrimary(key string) {
	c.t.Helper()
	victim := c.primaryOf(key)
	id, end := victim.id(), int64(victim.Engine.Journal.End())
	replicas := slices.DeleteFunc(slices.Clone(c.nodes), func(n *node) bool { return n.Cluster.View().Self.PrimaryID != id })
	if len(replicas) == 0 {
		c.t.Fatalf("slotdtest: the primary of the key %q has no replica to take over", key)
	}
	for _, replica := range replicas {
		await(c.t, func() error {
			if replica.Replication.Status().Offset < end {
				return fmt.Errorf("the replica %s has not caught up", replica.addr())
			}
			return nil
		})
	}
	victim.Abort()
	c.nodes = slices.DeleteFunc(c.nodes, func(n *node) bool { return n == victim })
	c.primaryOf(key)
	c.awaitRest()
}

// MoveSlot moves the slot of a key to another primary, and returns when every node knows that.
func (c *Cluster) MoveSlot(key string) {
	c.t.Helper()
	source, slot := c.primaryOf(key), strconv.Itoa(int(slots.ForKey([]byte(key))))
	i := slices.IndexFunc(c.nodes, func(n *node) bool { return n != source && n.Cluster.View().Self.IsPrimary() })
	if i < 0 {
		c.t.Fatal("slotdtest: a slot cannot move in a cluster with one primary")
	}
	source.cluster("MIGRATESLOTS", "SLOTSRANGE", slot, slot, "NODE", c.nodes[i].id())
	await(c.t, func() error {
		switch report := source.Moves.Reports()[0]; {
		case !report.State.IsFinal():
			return fmt.Errorf("the move of slot %s is still %s", slot, report.State)
		case report.State != migrate.Succeeded:
			c.t.Fatalf("slotdtest: the move of slot %s has failed: %s", slot, report.Message)
		}
		return nil
	})
	c.awaitRest()
}
