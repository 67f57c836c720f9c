package cli

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

// runScenarios holds the tool to the same behaviour on every server program.
func runScenarios(t *testing.T, program string) {
	for name, scenario := range map[string]func(*testing.T, string){
		"create, call and check":    createCallAndCheck,
		"unfit nodes":               createRefusesUnfitNodes,
		"replicas and failover":     replicasAndFailover,
		"up and down":               upAndDown,
		"reshard and fix":           reshardAndFix,
		"settings and users":        settingsAndUsers,
		"guards of apply":           guardsOfApply,
		"refusals and drift":        refusalsAndDrift,
		"apply, backup and restore": applyBackupAndRestore,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario(t, program)
		})
	}
}

// startNodes starts a cluster node on each of the hosts.
func startNodes(t *testing.T, program string, hosts ...string) (nodes []*testproc.Server, addrs []string) {
	t.Helper()
	for _, host := range hosts {
		node := testproc.New(t, program, "--cluster-enabled", "yes", "--repl-diskless-sync-delay", "0", "--cluster-announce-ip", host)
		node.Host = host
		node.Start()
		nodes, addrs = append(nodes, node), append(addrs, node.Addr())
	}
	return nodes, addrs
}

func createCallAndCheck(t *testing.T, program string) {
	nodes, addrs := startNodes(t, program, "127.0.0.1", "127.0.0.1", "127.0.0.1")
	create := []string{"create", fmt.Sprint("localhost:", nodes[0].Port), addrs[1], addrs[2]}
	answering(t, "no\n", create...).expect(exitFailure, "10923-16383  "+addrs[2], "nothing was changed")
	run(t, create...).expect(exitFailure, "--yes")
	run(t, "check", addrs[0]).expect(exitFailure, "no primary owns 16384 slots")
	answering(t, "yes\n", create...).expect(0, "3 primaries and 0 replicas")
	run(t, append(create, "--yes")...).expect(exitFailure, "already in a cluster of 3 nodes")

	for i, key := range []string{"b", "c", "a"} { // one in each shard
		run(t, "call", addrs[0], "SET", key, "-value-"+key).expect(0, "OK\n")
		run(t, "call", addrs[1], "GET", key).expect(0, "-value-"+key+"\n")
		run(t, "call", addrs[i], "KEYS", "*").expect(0, "1) "+key+"\n")
	}
	run(t, "call", addrs[0], "GET", "missing").expect(0, "(nil)\n")
	run(t, "call", addrs[0], "INCR", "a").expect(exitFailure, "ERR value is not an integer")
	run(t, "call", addrs[0], "MGET", "a", "b").expect(exitFailure, "CROSSSLOT")
	run(t, "check", addrs[1]).expect(0, "OK: 3 primaries", "primary  1     5461-10922   async")
	run(t, "failover", addrs[0]).expect(exitFailure, "has no replica")

	run(t, "call", addrs[2], "SHUTDOWN").expect(0, "OK")
	nodes[2].Wait()
	run(t, "check", addrs[0]).expect(exitFailure, addrs[2]+" is unreachable", "found 1 problem")
}

func createRefusesUnfitNodes(t *testing.T, program string) {
	nodes, addrs := startNodes(t, program, "127.0.0.1", "127.0.0.1", "127.0.0.1")
	run(t, "call", addrs[1], "CLUSTER", "ADDSLOTS", "5").expect(0)
	run(t, "call", addrs[2], "CONFIG", "SET", "requirepass", "secret").expect(0)
	standalone := testproc.New(t, program)
	standalone.Start()

	run(t, "create", "--yes", addrs[0], fmt.Sprint("localhost:", nodes[0].Port), addrs[1], addrs[2], standalone.Addr()).
		expect(exitFailure, "no node was changed", "are the same node", addrs[1]+" already owns 1 slot",
			addrs[2]+" needs its password in REDISCLI_AUTH", standalone.Addr()+" is not in cluster mode")
	run(t, "create", "--yes", "--replicas", "1", addrs[0]).expect(exitFailure, "1 node cannot hold a primary and 1 replica")
	run(t, "call", addrs[0], "CLUSTER", "INFO").expect(0, "cluster_slots_assigned:0\n", "cluster_known_nodes:1\n")
}

func replicasAndFailover(t *testing.T, program string) {
	nodes, addrs := startNodes(t, program, "127.0.0.1", "127.0.0.1", "127.0.0.2", "127.0.0.2", "127.0.0.3", "127.0.0.3")
	run(t, append([]string{"create", "--yes", "--replicas", "1"}, addrs...)...).expect(0, "3 primaries and 3 replicas")
	if output := run(t, "check", addrs[0]).expect(0).output; strings.Contains(output, "warning") {
		t.Errorf("the shards are not spread over the hosts:\n%s", output)
	}

	primary, replica := addrs[0], addrs[3]
	run(t, "call", primary, "SET", "b", "kept").expect(0)
	run(t, "failover", primary).expect(exitFailure, "name the replica to promote ("+replica+")")
	run(t, "failover", replica).expect(0, replica+" is now the primary")
	run(t, "call", replica, "ROLE").expect(0, "1) master")
	run(t, "call", primary, "GET", "b").expect(0, "kept")
	run(t, "check", primary).expect(0, "OK: 3 primaries and 3 replicas")

	nodes[1].Kill()
	run(t, "check", primary).expect(exitFailure, addrs[1]+" is unreachable")
}

func upAndDown(t *testing.T, program string) {
	dir, port := filepath.Join(t.TempDir(), "my cluster"), testproc.FreePorts(t, 3)
	addr := "127.0.0.1:" + strconv.Itoa(port)
	up := []string{"up", "--dir", dir, "--server", program}
	t.Cleanup(func() { run(t, "down", "--dir", dir).expect(0) })

	run(t, append(up, "--port", strconv.Itoa(port), "--replicas", "0")...).
		expect(0, "Starting 3 nodes", "call "+addr+" SET", "down --dir '"+dir+"'")
	run(t, "call", addr, "SET", "a", "kept").expect(0)
	id := run(t, "call", addr, "CLUSTER", "MYID").expect(0).output
	run(t, append(up, "--primaries", "5")...).expect(exitFailure, "already holds 3 nodes")
	run(t, up...).expect(0, "The cluster is up")

	run(t, "down", "--dir", dir).expect(0, "Stopped 3 nodes")
	run(t, "call", addr, "PING").expect(exitFailure, "unreachable")
	run(t, up...).expect(0, "Starting 3 nodes")
	run(t, "call", addr, "GET", "a").expect(0, "kept")
	run(t, "call", addr, "CLUSTER", "MYID").expect(0, id)
}
