package seeds_test

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

const password = "hunter2"

func dial(n *nodetest.Node) *nodetest.Conn {
	c := n.Dial()
	c.Expect("AUTH "+password, "OK")
	return c
}

// somewhere returns the flags of a new client port, with a bus port that does
// not follow from it.
func somewhere(t *testing.T) (addr string, flags []string) {
	port := strconv.Itoa(testproc.FreePort(t))
	return net.JoinHostPort("127.0.0.1", port), []string{"--port", port, "--cluster-port", strconv.Itoa(testproc.FreePort(t) + 10000)}
}

func awaitKnown(c *nodetest.Conn, nodes int) {
	c.Await("CLUSTER INFO", fmt.Sprintf(`cluster_known_nodes:%d\r`, nodes))
}

func TestClusterFormsFromSeedsAndReformsWhenEveryAddressChanges(t *testing.T) {
	nodes := make([]*nodetest.Node, 4)
	place := func(start func(i int, flags []string)) {
		addrs, flags := make([]string, len(nodes)), make([][]string, len(nodes))
		for i := range nodes {
			addrs[i], flags[i] = somewhere(t)
		}
		for i := range nodes {
			start(i, append(flags[i], "--cluster-seeds", strings.Join(addrs[:2], " ")))
		}
	}
	place(func(i int, flags []string) {
		nodes[i] = nodetest.StartMember(t, append(flags, "--requirepass", password, "--masterauth", password,
			"--cluster-secret", "s", "--appendonly", "yes", "--repl-diskless-sync-delay", "0")...)
	})
	for _, n := range nodes {
		awaitKnown(dial(n), len(nodes))
	}
	primary, other, replica := nodes[0], nodes[2], nodes[3]
	dial(primary).Expect("CLUSTER ADDSLOTSRANGE 0 8191", "OK")
	dial(other).Expect("CLUSTER ADDSLOTSRANGE 8192 16383", "OK")
	dial(replica).Expect("CLUSTER REPLICATE "+primary.ID(), "OK")
	dial(primary).Await("SET b before", "OK")
	dial(replica).Await("DBSIZE", "1")

	for _, n := range nodes {
		n.Abort()
	}
	place(func(i int, flags []string) { nodes[i].Restart(flags...) })

	c := dial(primary)
	c.Await("GET b", "before")
	c.Await("GET a", "-MOVED 15495 "+other.Addr())
	c.Expect("SET {b}2 after", "OK")
	dial(replica).Await("DBSIZE", "2")

	subscriber := dial(other)
	subscriber.Do("SUBSCRIBE", "news")
	testproc.Eventually(t, func() error {
		c.Do("PUBLISH", "news", "moved")
		if strings.Contains(c.Do("INFO", "stats").Text, "pubsub_relayed_messages:0") {
			return errors.New("nothing has been relayed")
		}
		return nil
	})
	if got := subscriber.Receive().String(); !strings.Contains(got, "moved") {
		t.Errorf("the subscriber got %s", got)
	}

	c.Expect("CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE "+other.ID(), "OK")
	dial(other).Await("GET b", "before")
}

func TestSeedWithAnotherPasswordIsTriedAtTheUsualBusPort(t *testing.T) {
	seed := nodetest.StartMember(t, "--requirepass", password)
	joiner := nodetest.StartMember(t, "--requirepass", "another", "--cluster-seeds", fmt.Sprint("localhost:", seed.Port))
	dial(seed).Await("CLUSTER NODES", joiner.ID())
}

func TestBadSeedsAreRefused(t *testing.T) {
	c := nodetest.StartMember(t).Dial()
	for _, seeds := range []string{"db1", "db1:0", "db1:70000", ":7000", "a:1,b:2", "::1:7000"} {
		if got := c.Do("CONFIG", "SET", "cluster-seeds", seeds).Text; !strings.Contains(got, "is not an address such as") {
			t.Errorf("%q: %s", seeds, got)
		}
	}
}

func TestSeedsAreAskedOverTLS(t *testing.T) {
	files, err := certs.Mint(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	start := func(seeds string) (*nodetest.Node, string) {
		addr, flags := somewhere(t)
		flags[0] = "--tls-port"
		return nodetest.StartMember(t, append(flags, "--port", "0", "--tls-cluster", "yes", "--tls-replication", "yes",
			"--tls-cert-file", files.Cert, "--tls-key-file", files.Key, "--tls-ca-cert-file", files.CA,
			"--requirepass", password, "--cluster-seeds", seeds)...), addr
	}
	seed, addr := start("")
	joiner, _ := start(addr)
	testproc.Eventually(t, func() error {
		if seed.Cluster.View().Node(joiner.ID()) == nil {
			return errors.New("the node has not joined")
		}
		return nil
	})
}
