package moves_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func redirect(kind string, to *nodetest.Node) string {
	return fmt.Sprint("-", kind, " 3300 127.0.0.1:", to.Port)
}

func migrateKey(to *nodetest.Node, key string) string {
	return fmt.Sprint("MIGRATE 127.0.0.1 ", to.Port, " ", key, " 0 60000")
}

// openSlot leaves {b}1 on the target and {b}2 on the source.
func openSlot(source, target *nodetest.Node) {
	s := source.Dial()
	s.Expect("MSET {b}1 one {b}2 two", "OK")
	target.Dial().Expect("CLUSTER SETSLOT 3300 IMPORTING "+source.ID(), "OK")
	s.Expect("CLUSTER SETSLOT 3300 MIGRATING "+target.ID(), "OK")
	s.Expect(migrateKey(target, "{b}1"), "OK")
}

func TestKeyByKey(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	source, target := nodes[0], nodes[1]
	s, c := source.Dial(), target.Dial()
	s.Expect("CLUSTER SETSLOT 3300 IMPORTING "+target.ID(), "-ERR I'm already the owner of hash slot 3300")
	c.Expect("CLUSTER SETSLOT 3300 MIGRATING "+source.ID(), "-ERR I'm not the owner of hash slot 3300")
	s.Expect("CLUSTER SETSLOT 3300 MIGRATING x", "-ERR I don't know about node x")
	s.Expect("CLUSTER SETSLOT 3300 NODE x", "-ERR Unknown node x")
	openSlot(source, target)

	const tryAgain = "-TRYAGAIN Multiple keys request during rehashing of slot"
	s.Expect("GET {b}2", `"two"`)
	s.Expect("GET {b}1", redirect("ASK", target))
	s.Expect("MGET {b}1 {b}3", redirect("ASK", target))
	s.Expect("MGET {b}1 {b}2", tryAgain)
	s.Expect(migrateKey(target, "{b}1"), "NOKEY")
	c.Expect("GET {b}1", redirect("MOVED", source))
	c.Expect("ASKING", "OK")
	c.Expect("GET {b}1", `"one"`)
	c.Expect("GET {b}1", redirect("MOVED", source))
	c.Expect("ASKING", "OK")
	c.Expect("MGET {b}1 {b}2", tryAgain)

	s.Expect("CLUSTER SETSLOT 3300 STABLE", "OK")
	s.Expect("EXISTS {b}1", "0")
	s.Expect("CLUSTER SETSLOT 3300 MIGRATING "+target.ID(), "OK")
	s.Expect("CLUSTER SETSLOT 3300 NODE "+target.ID(),
		"-ERR Can't assign hashslot 3300 to a different node while I still hold keys for this hash slot.")
	s.Expect(migrateKey(target, "{b}2"), "OK")
	// Telling the source is enough.
	s.Expect("CLUSTER SETSLOT 3300 NODE "+target.ID(), "OK")
	s.Await("GET {b}1", redirect("MOVED", target))
	c.Await("MGET {b}1 {b}2", `["one" "two"]`)
	nodes[2].Dial().Await("GET {b}1", redirect("MOVED", target))
	if open := slices.Concat(source.Cluster.View().Self.Open, target.Cluster.View().Self.Open); len(open) > 0 {
		t.Errorf("still open: %v", open)
	}
}

// This is how redis-cli repairs a slot most of whose keys have been migrated.
func TestOpenSlotKeepsItsKeysWhenTaken(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	source, target := nodes[0], nodes[1]
	openSlot(source, target)
	s, c := source.Dial(), target.Dial()
	c.Expect("CLUSTER SETSLOT 3300 NODE "+target.ID(), "OK")
	s.Await("GET {b}2", redirect("MOVED", target))
	s.Expect("CLUSTER DELSLOTS 3300", "OK")
	s.Expect("CLUSTER SETSLOT 3300 NODE "+target.ID(), "OK")
	s.Expect("CLUSTER SETSLOT 3300 IMPORTING "+target.ID(), "OK")
	s.Expect(migrateKey(target, "{b}2"), "OK")
	c.Expect("MGET {b}1 {b}2", `["one" "two"]`)
}

func TestOpenSlotsSurviveRestartAndFailover(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, "--appendonly", "yes")
	openSlot(nodes[0], nodes[1])
	check := func() {
		t.Helper()
		s, c := nodes[0].Dial(), nodes[1].Dial()
		s.Await("CLUSTER NODES", "[3300->-"+nodes[1].ID()+"]")
		c.Await("CLUSTER NODES", "[3300-<-"+nodes[0].ID()+"]")
		s.Await("GET {b}1", redirect("ASK", nodes[1]))
		s.Await("GET {b}2", `"two"`)
		c.Await("GET {b}1", redirect("MOVED", nodes[0]))
		c.Await("CLUSTER INFO", "cluster_state:ok")
		c.Expect("ASKING", "OK")
		c.Expect("GET {b}1", `"one"`)
	}
	for side := range 2 {
		nodes[side].Restart()
		check()
		replica := nodes[side].AddReplica()
		nodes[side].Abort()
		nodes[side] = replica
		check()
	}
	nodes[0].Dial().Expect(migrateKey(nodes[1], "{b}2"), "OK")
	c := nodes[1].Dial()
	c.Expect("CLUSTER SETSLOT 3300 NODE "+nodes[1].ID(), "OK")
	c.Expect("MGET {b}1 {b}2", `["one" "two"]`)
	nodes[0].Dial().Await("GET {b}2", redirect("MOVED", nodes[1]))
}
