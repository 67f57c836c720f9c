package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

var (
	// No test waits this long, so a failover under it has not relied on the timeout.
	longNodeTimeout  = []string{"--cluster-node-timeout", "120000"}
	shortNodeTimeout = []string{"--cluster-node-timeout", "2000"}
)

func awaitPromotion(t *testing.T, node *testproc.Server) {
	t.Helper()
	awaitPhrase(t, node, "INFO replication", "role:master\r\n")
}

// awaitFollowing waits until replica follows primary and holds as much of a ledger.
func awaitFollowing(t *testing.T, replica, primary *testproc.Server, key string) {
	t.Helper()
	awaitPhrase(t, replica, "INFO replication", fmt.Sprintf("master_port:%d\r\nmaster_link_status:up\r\n", primary.Port))
	want, w := dial(t, primary).do("SCARD "+key).Int, dial(t, replica)
	w.expect("READONLY", `^OK$`)
	testproc.Eventually(t, func() error {
		if got := w.do("SCARD " + key); got.Int != want || want == 0 {
			return fmt.Errorf("the replica holds %s of %d members", got, want)
		}
		return nil
	})
}

func TestKilledPrimaryIsReplacedAndReturnsAsAReplica(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 1, longNodeTimeout...)
	primary, replica := nodes[0], nodes[3]
	ledger, bystander := startLedger(t, nodes, primary), startLedger(t, nodes, nodes[1])

	primary.Kill()
	byThen := ledger.count()
	awaitPromotion(t, replica)
	ledger.expectOnlyTheTailLost(byThen)
	bystander.expectNoLoss()

	primary.Start()
	awaitFollowing(t, primary, replica, ledger.key)
	nodes.awaitHealth(t)
}

func TestTerminatedPrimaryHandsOverEveryWrite(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 1, longNodeTimeout...)
	primary, replica := nodes[0], nodes[3]
	ledger := startLedger(t, nodes, primary)

	if code := primary.Stop(); code != 0 {
		t.Errorf("exit code %d", code)
	}
	dial(t, replica).expect("INFO replication", "role:master\r\n") // it did not wait for the exit
	ledger.expectNoLoss()
}

func TestManualFailoverThereAndBackLosesNothing(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 1, longNodeTimeout...)
	primary, replica := nodes[0], nodes[3]
	ledger := startLedger(t, nodes, primary)

	for _, node := range []*testproc.Server{replica, primary, replica} {
		mustRun(t, clustertool(t, "failover", node.Addr()), node.Addr()+" is now the primary")
		ledger.awaitProgress()
	}
	ledger.expectNoLoss()
	awaitFollowing(t, primary, replica, ledger.key)
}

func TestFrozenPrimaryIsReplacedAndAcceptsNothingOnWaking(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 1, shortNodeTimeout...)
	primary, replica := nodes[0], nodes[3]
	ledger := startLedger(t, nodes, primary)
	late := dial(t, primary)
	late.expect("PING", `^PONG$`)

	primary.Signal(syscall.SIGSTOP)
	awaitPromotion(t, replica)
	late.send("SADD " + ledger.key + " late")
	ledger.awaitProgress()
	byThen := ledger.count()

	primary.Signal(syscall.SIGCONT)
	reply, err := late.replies.Read()
	if err != nil || !strings.HasPrefix(reply.Text, "CLUSTERDOWN ") && !strings.HasPrefix(reply.Text, "MOVED ") {
		t.Errorf("the deposed primary answered a write with %s, %v", reply, err)
	}
	ledger.expectOnlyTheTailLost(byThen)
	awaitFollowing(t, primary, replica, ledger.key)
	nodes.awaitHealth(t)
}

func TestPrimaryThatRestartsEmptyDoesNotWipeItsReplica(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 1, longNodeTimeout...)
	primary, replica := nodes[0], nodes[3]
	ledger := startLedger(t, nodes, primary)

	// Frozen, the replica misses the refused connections that would promote it.
	replica.Signal(syscall.SIGSTOP)
	primary.Kill()
	byThen := ledger.count()
	primary.Start() // it saves nothing, so only nodes.conf is left
	dial(t, primary).expect("SADD "+ledger.key+" early", `^CLUSTERDOWN `)
	replica.Signal(syscall.SIGCONT)

	awaitPromotion(t, replica)
	ledger.expectOnlyTheTailLost(byThen)
	awaitFollowing(t, primary, replica, ledger.key)
}

func TestTwoPrimariesOfFiveFailTogether(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 5, 1, longNodeTimeout...)
	ledgers := []*ledger{startLedger(t, nodes, nodes[0]), startLedger(t, nodes, nodes[1])}

	nodes[0].Signal(syscall.SIGKILL)
	nodes[1].Kill()
	nodes[0].Wait()
	byThen := []int{ledgers[0].count(), ledgers[1].count()}
	for i, ledger := range ledgers {
		awaitPromotion(t, nodes[5+i])
		ledger.expectOnlyTheTailLost(byThen[i])
	}
}
