//go:build peers

package moves_test

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestRedisCLIReshards(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3)
	try := func(words ...string) error {
		args := strings.Fields("--cluster " + strings.Join(words, " ") + " --cluster-yes")
		cli := exec.CommandContext(t.Context(), testproc.Peer(t, "redis-cli"), args...)
		output, err := cli.CombinedOutput()
		if t.Logf("redis-cli %s\n%s", args, output); err != nil {
			return fmt.Errorf("redis-cli %s: %w", args, err)
		}
		return nil
	}
	run := func(words ...string) {
		t.Helper()
		if err := try(words...); err != nil {
			t.Fatal(err)
		}
		testproc.Eventually(t, func() error { return try("check", nodes[0].Addr()) })
	}
	fill(t, nodes[0])
	nodes[0].Dial().Expect("MSET {b}1 one {b}2 two", "OK")
	want := digest(nodes[0])

	openSlot(nodes[0], nodes[1])
	run("fix", nodes[0].Addr())
	if awaitRest(t, want, nodes...) != nodes[0] {
		t.Fatal("fix has not gathered the keys on the node that had most of them")
	}

	// Now the target has most, so fix takes the slot from the source before it fetches the rest.
	for _, owner := range []int{1, 0} {
		from, to := nodes[1-owner], nodes[owner]
		openSlot(from, to)
		c := from.Dial()
		for _, key := range c.Do("CLUSTER", "GETKEYSINSLOT", "3300", "200").Elements {
			c.Expect(migrateKey(to, key.Text), "OK")
		}
		run("fix", nodes[0].Addr())
		if awaitRest(t, want, nodes...) != to {
			t.Fatal("fix has not gathered the keys on the target")
		}
	}

	// reshard takes the lowest slots, which are to be those with the keys.
	startMove(nodes[0], nodes[2], "0 3299")
	expectOutcome(t, nodes[0], migrate.Succeeded, "")

	added := nodetest.StartMember(t)
	run("add-node", added.Addr(), nodes[0].Addr())
	all := append(slices.Clone(nodes), added)
	awaitRest(t, want, all...)
	run("reshard", nodes[0].Addr(), "--cluster-from", nodes[0].ID(), "--cluster-to", added.ID(), "--cluster-slots 5")
	if awaitRest(t, want, all...) != added {
		t.Fatal("reshard has not moved the lowest slots")
	}

	startMove(nodes[2], nodes[0], "0 3299")
	expectOutcome(t, nodes[2], migrate.Succeeded, "")
	awaitRest(t, want, all...)
	run("rebalance", nodes[0].Addr(), "--cluster-weight", added.ID()+"=0", "--cluster-threshold 0.001")
	run("del-node", nodes[0].Addr(), added.ID())
	awaitRest(t, want, nodes...)
	nodes[0].Dial().Await("CLUSTER INFO", `cluster_known_nodes:3\r`)
}
