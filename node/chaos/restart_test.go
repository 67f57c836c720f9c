//go:build chaos

package chaos

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

func identities(t *testing.T, c *testbed.Cluster) []string {
	t.Helper()
	ids := make([]string, len(c.Nodes))
	for i, n := range c.Nodes {
		ids[i] = ask(t, n, "CLUSTER", "MYID")
	}
	return ids
}

// ask repeats a request until the node answers it.
func ask(t *testing.T, n *testbed.Node, request ...any) (reply string) {
	t.Helper()
	testproc.Eventually(t, func() (err error) {
		reply, err = n.Client.Do(t.Context(), request...).Text()
		return err
	})
	return reply
}

// endAll runs a fault that ends every node. They do not end at the same instant,
// so any may be a primary whose replica has gone.
func (l *ledger) endAll(end func(...*testbed.Node)) (excuses []excuse) {
	l.t.Helper()
	from := l.replicated()
	end(l.cluster.Nodes...)
	for _, n := range l.cluster.Nodes {
		excuses = append(excuses, excuse{n, from, time.Now()})
	}
	return excuses
}

func everyContainerRecreated(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	before := identities(t, c)
	loss := l.endAll(c.Kill)

	// One primary's address goes to the stranger, and another's to the wrong member.
	strangers, inherited := shards[0].Primary.IP(), shards[1].Primary.IP()
	c.Move(c.Nodes...)
	c.MoveTo(shards[2].Replicas[0], inherited)
	stranger := c.StartStranger(strangers)
	ask(t, stranger, "CLUSTER", "ADDSLOTSRANGE", 0, 16383)
	ask(t, stranger, "SET", "own", "data")
	c.Start(c.Nodes...)
	l.close(loss...)

	if after := identities(t, c); !slices.Equal(after, before) {
		t.Errorf("the nodes were %v and are %v", before, after)
	}
	info := ask(t, stranger, "CLUSTER", "INFO")
	if !strings.Contains(info, "cluster_known_nodes:1\r") || ask(t, stranger, "GET", "own") != "data" {
		t.Errorf("the stranger was drawn in: %s", info)
	}
	if strings.Contains(info, "cluster_stats_messages_dropped:0\r") {
		t.Error("nobody has tried the stranger's address")
	}
	c.Kill(stranger)
}

func changingAddresses(t *testing.T, c *testbed.Cluster) {
	_, l := begin(t, c)
	loss := l.endAll(c.Stop)
	c.Move(c.Nodes...)
	c.Start(c.Nodes...)
	shards := c.AwaitHealed()

	// Both ends must leave a dead link without waiting for it to time out.
	for _, n := range c.Nodes {
		ask(t, n, "CONFIG", "SET", "repl-timeout", 3600)
	}

	// A node that is without an address for long enough is replaced.
	primary, from := shards[0].Primary, l.replicated()
	grace := lease(t, primary)
	c.Move(primary, shards[1].Replicas[0])
	l.close(append(loss, excuse{primary, from, time.Now().Add(grace)})...)
	for _, shard := range c.AwaitHealed() {
		if info := ask(t, shard.Primary, "INFO", "replication"); !strings.Contains(info, "connected_slaves:1\r") {
			t.Errorf("%s has one replica, and says: %s", shard.Primary, info)
		}
	}
}

func rollingRestart(t *testing.T, c *testbed.Cluster) {
	_, l := begin(t, c)
	for _, n := range slices.Backward(c.Nodes) {
		c.Stop(n)
		c.Move(n)
		c.Start(n)
		c.AwaitAvailable(n)
	}
	l.close()
}

func lostVolume(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	primary, from := shards[0].Primary, l.replicated()
	c.Kill(primary)
	loss := excuse{primary, from, time.Now()}
	c.Wipe(primary)
	c.Start(primary)
	l.awaitProgress(primary)
	c.Apply()
	l.close(loss)
}
