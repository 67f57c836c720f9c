package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/testproc"
)

var threeHosts = []string{"127.0.0.1", "127.0.0.2", "127.0.0.3"}

const survivesAll = "It survives the loss of any 1 node, or of any one host or zone."

func eventually(t *testing.T, code int, phrase string, args ...string) {
	t.Helper()
	testproc.Eventually(t, func() error { return run(t, args...).check(code, phrase) })
}

func (o outcome) lacks(phrase string) {
	o.t.Helper()
	if strings.Contains(o.output, phrase) {
		o.t.Errorf("%q: got %q in:\n%s", o.args, phrase, o.output)
	}
}

func TestAShardOfTwoWithAWitnessFailsOver(t *testing.T) {
	t.Parallel()
	nodes, addrs := startNodes(t, testproc.Built(t, "slotd"), threeHosts...)
	primary, replica, witness := addrs[0], addrs[1], addrs[2]
	run(t, "create", "--dry-run", "--replicas", "1", primary, replica).expect(0, "two nodes alone cannot fail over")
	run(t, "create", "--yes", "--replicas", "1", primary, replica, "--witness", witness).expect(0, "1 replica, with 1 witness").lacks("warning")
	nodes[2].Kill()
	nodes[2].Start()
	eventually(t, 0, survivesAll, "check", primary)
	run(t, "check", witness).expect(0, "with 1 witness").lacks("warning")
	run(t, "rebalance", "--yes", primary).expect(0, "Nothing to do")
	run(t, "reshard", "--yes", primary, "--to", witness, "--range", "5").expect(exitFailure, "is a witness")
	run(t, "del-node", "--yes", replica, primary).expect(exitFailure, "the only primary")
	answering(t, "no\n", "del-node", primary, witness).expect(exitFailure, "this plan lowers the tolerance", "any 1 node now, and of 0 afterwards")

	nodes[0].Kill()
	eventually(t, 0, "OK", "call", replica, "SET", "k", "v")
	run(t, "status", replica).expect(0, primary+" is unreachable")
	for _, addr := range []string{witness, replica} { // the last step waits out a lease
		run(t, "call", addr, "CONFIG", "SET", "cluster-node-timeout", "1000").expect(0)
	}
	nodes[2].Kill()
	eventually(t, exitFailure, replica+" has no_voter_majority", "status", replica)
}

func TestUpGivesOneQuorumShardItsVoters(t *testing.T) {
	t.Parallel()
	dir, port := filepath.Join(t.TempDir(), "cluster"), testproc.FreePorts(t, 3)
	addr, up := "127.0.0.1:"+strconv.Itoa(port), []string{"up", "--dir", dir, "--server", testproc.Built(t, "slotd")}
	t.Cleanup(func() { run(t, "down", "--dir", dir).expect(0) })
	run(t, append(up, "--port", strconv.Itoa(port), "--primaries", "1", "--durability", "quorum")...).expect(0, "quorum of 3, can take 1 failure")
	run(t, "check", addr).expect(0, "It survives the loss of any 1 node.", "the loss of host 127.0.0.1 would stop the cluster")

	run(t, "call", addr, "CLUSTER", "VOTERS", "PRIMARIES").expect(0)
	// The replicas stop voting one at a time.
	eventually(t, 0, "the loss of node "+addr+" would stop the cluster: no majority of the voters", "check", addr)
	run(t, "check", addr).expect(0, "quorum of 3, can take 0 failures", "run clustertool call "+addr+" CLUSTER VOTERS AUTO")
}

func TestStatusHearsAPrimaryWhoseQuorumIsFrozen(t *testing.T) {
	t.Parallel()
	nodes, addrs := startNodes(t, testproc.Built(t, "slotd"), loopback, loopback)
	for _, addr := range addrs {
		run(t, "call", addr, "CONFIG", "SET", "cluster-durability", "quorum", "cluster-node-timeout", "3600000").expect(0)
		eventually(t, 0, "cluster_durability:quorum", "call", addr, "CLUSTER", "INFO")
	}
	run(t, "create", "--yes", "--replicas", "1", addrs[0], addrs[1]).expect(0)
	nodes[1].Signal(syscall.SIGSTOP)
	defer nodes[1].Signal(syscall.SIGCONT)
	run(t, "status", addrs[0]).expect(exitFailure, addrs[0]+" has majority_slow", addrs[1]+" takes requests and does not answer")
}

func TestAWitnessBringsVotersAndPrimariesStayDuringAChange(t *testing.T) {
	t.Parallel()
	_, addrs := startNodes(t, testproc.Built(t, "slotd"), loopback, loopback, loopback, loopback)
	a, b, replica, witness := addrs[0], addrs[1], addrs[2], addrs[3]
	run(t, "create", "--yes", a, b).expect(0)
	run(t, "call", a, "CLUSTER", "VOTERS", "PRIMARIES").expect(0)
	run(t, "add-node", "--yes", replica, a, "--replica-of", a).expect(0).lacks("VOTERS")
	run(t, "add-node", "--yes", witness, a, "--witness").expect(0, "CLUSTER VOTERS AUTO")
	run(t, "call", a, "CLUSTER", "INFO").expect(0, "cluster_voters:3")

	ctx, unlock := context.WithCancel(t.Context())
	defer unlock()
	if err := (admin.Admin{}).Lock(ctx, a); err != nil {
		t.Fatal(err)
	}
	run(t, "call", a, "CONFIG", "SET", "cluster-spread-delay", "0").expect(0)
	run(t, "call", replica, "CLUSTER", "SET-ZONE", "other").expect(0)
	time.Sleep(1500 * time.Millisecond) // three times what the handover needs
	run(t, "call", a, "ROLE").expect(0, "master")
	unlock()
	eventually(t, 0, "master", "call", replica, "ROLE")
}

func TestApplyShrinksToASmallClusterAndGivesZones(t *testing.T) {
	t.Parallel()
	_, addrs := startNodes(t, testproc.Built(t, "slotd"), loopback, loopback, loopback)
	run(t, append([]string{"create", "--yes"}, addrs...)...).expect(0).lacks("vote")
	run(t, "call", addrs[2], "CONFIG", "SET", "availability-zone", "own").expect(0)
	const text = "replicas: %d\nnodes:\n- {addr: %q, zone: a}\n- {addr: %q, zone: b}\n- {addr: %q, zone: c, witness: %t}\n"
	file := writeFile(t, fmt.Sprintf(text, 1, addrs[0], addrs[1], addrs[2], true))
	output := run(t, "apply", "--yes", "-f", file).expect(0, "Put "+addrs[1]+" in zone b", addrs[2]+" stays in zone own").output
	if seats := strings.Index(output, "CLUSTER VOTERS AUTO"); seats < 0 || seats > strings.Index(output, "Move ") {
		t.Errorf("the voters do not come before the moves:\n%s", output)
	}
	run(t, "call", addrs[0], "CLUSTER", "INFO").expect(0, "cluster_voters:3")
	run(t, "call", addrs[1], "INFO", "server").expect(0, "availability_zone:b")
	run(t, "check", addrs[0]).expect(0, "1 primary and 1 replica, with 1 witness").lacks("the loss of zone")
	run(t, "apply", "--yes", "-f", file).expect(0, "Nothing to do")

	file = writeFile(t, fmt.Sprintf(text, 2, addrs[0], addrs[1], addrs[2], false))
	run(t, "apply", "--yes", "-f", file).expect(0, "Let the witness").lacks("lowers")
	run(t, "check", addrs[0]).expect(0, "1 primary and 2 replicas, all")
}

func TestApplySpreadReleasesAManualFailover(t *testing.T) {
	t.Parallel()
	_, addrs := startNodes(t, testproc.Built(t, "slotd"), loopback, loopback, loopback, loopback)
	text := "replicas: 1\nnodes:\n"
	for i, addr := range addrs {
		run(t, "call", addr, "CONFIG", "SET", "cluster-spread-delay", "0").expect(0)
		text += fmt.Sprintf("- {addr: %q, zone: z%d}\n", addr, i%2)
	}
	file := writeFile(t, text)
	run(t, "apply", "--yes", "-f", file).expect(0, "CLUSTER VOTERS AUTO")
	primariesInFirstZone := func() (count int) {
		for _, addr := range []string{addrs[0], addrs[2]} {
			count += strings.Count(run(t, "call", addr, "ROLE").expect(0).output, "master")
		}
		return count
	}
	// Both primaries are chosen by hand, or the other would even the zones out.
	for _, addr := range []string{addrs[1], addrs[3], addrs[0], addrs[2]} {
		if run(t, "call", addr, "ROLE").check(0, "master") != nil {
			eventually(t, 0, "is now the primary", "failover", "--yes", addr)
		}
	}
	run(t, "apply", "--yes", "-f", file).expect(0, "Nothing to do")
	if count := primariesInFirstZone(); count != 2 {
		t.Fatalf("%d primaries are where two were put", count)
	}
	run(t, "apply", "--yes", "-f", file, "--spread").expect(0, "Done")
	testproc.Eventually(t, func() error {
		if count := primariesInFirstZone(); count != 1 {
			return fmt.Errorf("%d of 2 primaries are in one zone", count)
		}
		return nil
	})
}

// refusalsAndDrift needs no list of conditions from the server.
func refusalsAndDrift(t *testing.T, program string) {
	_, addrs := startNodes(t, program, loopback, loopback)
	a, b := addrs[0], addrs[1]
	run(t, "create", "--yes", a, b).expect(0)
	run(t, "check", a).expect(0, "the loss of node "+a+" or "+b+" would stop").lacks("differ")
	for setting, condition := range map[string]string{"maxmemory": "out_of_memory", "min-replicas-to-write": "too_few_replicas"} {
		run(t, "call", b, "CONFIG", "SET", setting, "1").expect(0)
		eventually(t, exitFailure, b+" has "+condition, "check", a)
		run(t, "status", a).expect(exitFailure, b+" has "+condition, "8192 slots cannot be written", "nodes differ in "+setting+": 0 on "+a+"; 1 on "+b)
		run(t, "call", b, "CONFIG", "SET", setting, "0").expect(0)
	}
	run(t, "call", b, "ACL", "SETUSER", "app", ">secret").expect(0)
	run(t, "call", b, "FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() return 1 end)").expect(0)
	run(t, "status", a).expect(0, "nodes differ in users", "nodes differ in functions")
}

func TestCheckNamesWhatHoldsANode(t *testing.T) {
	t.Parallel()
	_, addrs := startNodes(t, testproc.Built(t, "slotd"), loopback, loopback)
	a, b := addrs[0], addrs[1]
	run(t, "create", "--yes", a, b).expect(0)
	run(t, "call", b, "CONFIG", "SET", "busy-reply-threshold", "1").expect(0)
	killed := make(chan outcome)
	go func() { killed <- run(t, "call", b, "EVAL", "while true do end", "0") }()
	eventually(t, exitFailure, b+" has busy_script", "check", a)
	run(t, "call", b, "SCRIPT", "KILL").expect(0)
	<-killed

	run(t, "call", b, "CLIENT", "PAUSE", "600000", "WRITE").expect(0)
	run(t, "status", a).expect(exitFailure, b+" has client_pause", "CLIENT UNPAUSE")
	run(t, "call", b, "CLIENT", "PAUSE", "600000", "ALL").expect(0)
	run(t, "status", a).expect(exitFailure, b+" takes requests and does not answer them", "CLIENT PAUSE ALL")
}
