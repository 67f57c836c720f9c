package quorum_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var inQuorum = []string{"--cluster-durability", "quorum", "--cluster-require-full-coverage", "no", "--event-loops", "1"}

// shard is the first of three, and holds the keys tagged {b}. The other two have no replicas.
type shard struct {
	t       *testing.T
	members []*nodetest.Node // the first primary comes first
	others  []*nodetest.Node
}

func startShard(t *testing.T, args ...string) *shard {
	t.Helper()
	t.Parallel()
	args = slices.Concat(inQuorum, args)
	primaries := nodetest.StartCluster(t, 3, args...)
	s := &shard{t: t, others: primaries[1:]}
	s.members = []*nodetest.Node{primaries[0], primaries[0].AddReplica(args...), primaries[0].AddReplica(args...)}
	// The voters must know the candidates.
	for _, voter := range s.others {
		voter.Dial().Await("CLUSTER INFO", `cluster_known_nodes:5\r`)
	}
	return s
}

func startSoundShard(t *testing.T, args ...string) *shard {
	t.Helper()
	s := startShard(t, args...)
	s.awaitSound()
	return s
}

func (s *shard) awaitSound() {
	s.t.Helper()
	for _, n := range s.members {
		awaitStatus(s.t, n, quorum.Status{Mode: quorum.Quorum, Members: 3, Tolerated: 1})
	}
}

func awaitStatus(t *testing.T, n *nodetest.Node, want quorum.Status) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if got := n.Cluster.Quorum.Status(); got != want {
			return fmt.Errorf("node %d says %+v, want %+v", n.Port, got, want)
		}
		return nil
	})
}

// serving returns a connection to whichever of the nodes answers for the shard.
func (s *shard) serving(among ...*nodetest.Node) (conn *nodetest.Conn) {
	s.t.Helper()
	var conns []*nodetest.Conn
	for _, n := range among {
		conns = append(conns, n.Dial())
	}
	testproc.Eventually(s.t, func() error {
		var replies []string
		for _, conn = range conns {
			reply := conn.Do("EXISTS", "{b}absent").String()
			if replies = append(replies, reply); reply == "0" {
				return nil
			}
		}
		return fmt.Errorf("nobody serves the shard: %q", replies)
	})
	return conn
}

// carryOn requires the counter to be at count, and the shard to take a write. With
// three members back at once, the primary may ask the first that reports to take
// over, and begin to lead on the word of the second. So it follows a failover.
func (s *shard) carryOn(count int) {
	s.t.Helper()
	testproc.Eventually(s.t, func() error {
		reply := s.serving(s.members...).Do("INCRBY", "{b}n", "0")
		if reply.Err() == nil && reply.String() != strconv.Itoa(count) {
			s.t.Fatalf("the counter is at %s, want %d", reply, count)
		}
		return reply.Err()
	})
}

// stall keeps nodes from applying anything until resume is called.
func stall(t *testing.T, nodes ...*nodetest.Node) (resume func()) {
	released := make(chan struct{})
	for _, n := range nodes {
		stalled := make(chan struct{})
		go n.Engine.Exclusively(func() {
			close(stalled)
			<-released
		})
		<-stalled
	}
	resume = sync.OnceFunc(func() { close(released) })
	t.Cleanup(resume)
	return resume
}

// count has the counter {b}n acknowledged at every value above from, up to to.
func count(c *nodetest.Conn, from, to int) {
	for n := from + 1; n <= to; n++ {
		c.Expect("INCR {b}n", strconv.Itoa(n))
	}
}

func expectError(t *testing.T, c *nodetest.Conn, code string) {
	t.Helper()
	if got := c.Receive().String(); !strings.Contains(got, code+" ") {
		t.Errorf("got %s, want %s", got, code)
	}
}

// awaitRun waits until a primary has run a write, although it cannot say so.
func awaitRun(t *testing.T, n *nodetest.Node, changesBefore int64) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if n.Engine.Changes() == changesBefore {
			return fmt.Errorf("node %d has not run the write", n.Port)
		}
		return nil
	})
}
