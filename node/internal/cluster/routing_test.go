package cluster_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/slots"
)

// The slots of the keys "b", "c" and "a", which lie in the first, second and
// third of three shards.
const slotB, slotC, slotA = 3300, 7365, 15495

func moved(slot int, to *nodetest.Node) string {
	return fmt.Sprintf("-MOVED %d 127.0.0.1:%d", slot, to.Port)
}

func TestEachKeyIsServedByOneNodeAndRedirectedByTheOthers(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3)
	for i, n := range nodes {
		c := n.Dial()
		for owner, key := range []string{"b", "c", "a"} {
			want := moved([]int{slotB, slotC, slotA}[owner], nodes[owner])
			if owner == i {
				want = "OK"
			}
			c.Expect("SET "+key+" v", want)
		}
		c.Expect("MGET a b", "-CROSSSLOT Keys in request don't hash to the same slot")
		c.Expect("DBSIZE", "1")
	}
}

func TestClientsAreToldTheAnnouncedEndpoint(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2)
	nodes[1].Dial().Expect("CONFIG SET cluster-announce-ip 192.0.2.1 cluster-announce-port 30001 cluster-announce-hostname b.example", "OK")
	c := nodes[0].Dial()
	c.Await("GET a", "-MOVED 15495 192.0.2.1:30001")
	c.Await("CLUSTER SLOTS", fmt.Sprintf(`[8192 16383 ["192.0.2.1" 30001 %q ["hostname" "b.example"]]]`, nodes[1].ID()))
	c.Expect("CONFIG SET cluster-preferred-endpoint-type hostname", "OK")
	c.Expect("GET a", "-MOVED 15495 b.example:30001")
	c.Await("CLUSTER SLOTS", fmt.Sprintf(`["b.example" 30001 %q ["ip" "192.0.2.1"]]`, nodes[1].ID()))
	c.Expect("CONFIG SET cluster-preferred-endpoint-type unknown-endpoint", "OK")
	c.Expect("GET a", "-MOVED 15495 :30001")
}

func TestClusterReformsFromItsFiles(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3)
	before := nodes[0].Dial().Do("CLUSTER", "SLOTS").String()
	for _, n := range nodes {
		n.Abort()
	}
	nodes[0].Restart()
	nodes[0].Dial().Expect("SET b v", "-CLUSTERDOWN The cluster is down")
	nodes[1].Restart()
	nodes[2].Restart()
	for _, n := range nodes {
		c := n.Dial()
		c.Await("CLUSTER INFO", "cluster_state:ok")
		c.Expect("CLUSTER SLOTS", before)
	}
}

func TestLostSlotRedirectsBlockedClientsAndDropsItsKeys(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3)
	loser, taker, blocked := nodes[0].Dial(), nodes[1].Dial(), nodes[0].Dial()
	for i := range 600 {
		loser.Expect(fmt.Sprintf("SET {b}%d v", i), "OK")
	}
	loser.Expect("SET {f}stays v", "OK")
	blocked.Send("BLPOP", "b", "0")
	if keys := loser.Do("CLUSTER", "GETKEYSINSLOT", fmt.Sprint(slotB), "1000").Elements; len(keys) != 600 {
		t.Errorf("GETKEYSINSLOT gave %d keys", len(keys))
	}

	// This is how redis-cli --cluster fix takes a slot over.
	taker.Await("CLUSTER BUMPEPOCH", "STILL")
	testproc.Eventually(t, func() error { // a heartbeat may come between the two
		taker.Expect(fmt.Sprint("CLUSTER DELSLOTS ", slotB), "OK")
		return taker.Do("CLUSTER", "ADDSLOTS", fmt.Sprint(slotB)).Err()
	})
	if got := blocked.Receive().String(); got != moved(slotB, nodes[1]) {
		t.Errorf("the blocked client got %s", got)
	}
	loser.Await("DBSIZE", "1")
	loser.Await(fmt.Sprint("CLUSTER GETKEYSINSLOT ", slotB, " 9"), "[]")
	loser.Expect("GET {f}stays", `"v"`)
	nodes[2].Dial().Await("GET b", moved(slotB, nodes[1]))
}

func TestPrimaryThatHasJustLostItsLastSlotRedirects(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3)
	loser, taker, c := nodes[0], nodes[1], nodes[0].Dial()
	share := loser.Cluster.View().Self.Slots[0]
	rest := slots.SetOf(share)
	rest.Remove(slotB)
	if err := loser.Cluster.Agent.DeleteSlots(&rest); err != nil {
		t.Fatal(err)
	}
	for _, r := range rest.Ranges() {
		nodes[2].Dial().Await(fmt.Sprint("CLUSTER ADDSLOTSRANGE ", r.First, " ", r.Last), "OK")
	}
	c.Await("GET {f}elsewhere", "-MOVED")
	c.Await("SET b v", "OK")
	c.Expect("DEL b", "1")

	defer loser.Cluster.FreezeRoutes()()
	if err := loser.Cluster.Agent.SetSlot(slotB, gossip.SlotNode, taker.ID()); err != nil {
		t.Fatal(err)
	}
	testproc.Eventually(t, func() error {
		if loser.Cluster.Agent.Leased(time.Now()) {
			return errors.New("it still has its lease")
		}
		return nil
	})
	c.Expect("SET b v", moved(slotB, taker))
	c.Expect("GET a", moved(slotA, nodes[2]))
	if loser.Cluster.IsDown() {
		t.Error("it says that the cluster is down")
	}
}

// The owner's record has the higher epoch, and arrives only after the claim.
func TestImporterKeepsASlotAgainstALateRecordOfItsOwner(t *testing.T) {
	args := []string{"--cluster-secret", "one", "--cluster-node-timeout", "2000"}
	nodes := nodetest.StartCluster(t, 2, args...)
	source, target := nodes[0], nodes[1]
	s, c, setSlot := source.Dial(), target.Dial(), fmt.Sprint("CLUSTER SETSLOT ", slotB)
	c.Expect(setSlot+" IMPORTING "+source.ID(), "OK")
	s.Expect("CONFIG SET cluster-secret another", "OK") // cuts the bus
	stranger := nodetest.StartMember(t, append(args, "--cluster-secret", "another")...).Dial()
	stranger.Expect("CLUSTER SET-CONFIG-EPOCH 50", "OK")
	stranger.Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", source.Port), "OK")
	s.Await("CLUSTER INFO", "cluster_current_epoch:50")
	s.Expect("CLUSTER BUMPEPOCH", "BUMPED 51")

	c.Expect("MULTI", "OK")
	c.Expect(setSlot+" NODE "+target.ID(), "QUEUED")
	c.Expect("EXEC", "[OK]")
	if lines := c.Do("CLUSTER", "NODES").Text; strings.Contains(lines, "[") {
		t.Errorf("the slot is still open:\n%s", lines)
	}
	s.Expect("CONFIG SET cluster-secret one", "OK")
	s.Await("GET b", moved(slotB, target))
	c.Await("SET b v", "OK")
}

func TestCoverageSettings(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3, "--cluster-node-timeout", "500")
	strict, lenient := nodes[0].Dial(), nodes[1].Dial()
	lenient.Expect("CONFIG SET cluster-require-full-coverage no", "OK")
	lenient.Await("SET c v", "OK")

	nodes[2].Abort()
	strict.Await("CLUSTER INFO", "cluster_slots_fail:5462")
	strict.Expect("GET b", "-CLUSTERDOWN The cluster is down")
	strict.Expect("CLUSTER COUNT-FAILURE-REPORTS "+nodes[2].ID(), "1")
	lenient.Await("CLUSTER NODES", "master,fail ")
	lenient.Await("SET c v", "OK")

	nodes[0].Abort()
	lenient.Await("SET c v", "-CLUSTERDOWN The cluster is down")
	lenient.Expect("CONFIG SET cluster-allow-reads-when-down yes", "OK")
	lenient.Expect("GET c", `"v"`)
	lenient.Expect("SET c v", "-CLUSTERDOWN The cluster is down and only accepts read commands")
}

func TestForgottenNodeStaysOutUntilItIsMet(t *testing.T) {
	nodes, spare := nodetest.StartCluster(t, 2), nodetest.StartMember(t)
	first, second, c := nodes[0].Dial(), nodes[1].Dial(), spare.Dial()
	c.Expect(fmt.Sprint("CLUSTER MEET localhost ", nodes[0].Port), "OK")
	second.Await("CLUSTER LINKS", spare.ID())
	c.Await("CLUSTER INFO", "cluster_known_nodes:3")

	first.Expect("CLUSTER FORGET "+spare.ID(), "OK")
	second.Await("CLUSTER INFO", "cluster_known_nodes:2")
	second.Expect("CLUSTER FORGET "+spare.ID(), "OK")
	id := spare.ID()
	c.Expect("CLUSTER RESET SOFT", "OK")
	if lines := c.Do("CLUSTER", "NODES").Text; strings.Count(lines, "\n") != 1 || !strings.HasPrefix(lines, id) {
		t.Errorf("after a soft reset: %q", lines)
	}
	c.Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", nodes[1].Port), "OK")
	first.Await("CLUSTER NODES", id)
	if c.Expect("CLUSTER RESET HARD", "OK"); spare.ID() == id {
		t.Error("a hard reset kept the ID")
	}
}

type noTransport struct{}

func (noTransport) Wake() {}

func TestBlockedClientGetsWhatWasPushedAsAHoldBegan(t *testing.T) {
	n := nodetest.StartCluster(t, 1)[0]
	c, blocked := n.Dial(), n.Dial()
	blocked.Send("BLPOP", "b", "0")
	c.Await("INFO clients", "blocked_clients:1")
	release := n.Cluster.Hold(slots.SetOf(slots.Range{First: slotB, Last: slotB}))

	// A replayed push is not routed, like one that was admitted just before the hold.
	worker := n.Engine.NewWorker()
	defer worker.Close()
	var pusher *engine.Client
	worker.Do(spec.Exclusive, func(*engine.Call) {
		pusher = n.Engine.NewClient(noTransport{}, connection.Origin{FD: -1})
		pusher.Replay = true
	})
	worker.Serve(pusher, []byte("*3\r\n$5\r\nRPUSH\r\n$1\r\nb\r\n$1\r\nv\r\n"))
	worker.Disconnect(pusher)

	resume := n.Engine.Pause(engine.PauseWrites)
	release()
	c.Expect("LLEN b", "1")
	resume()
	if got := blocked.Receive().String(); got != `["b" "v"]` {
		t.Errorf("got %s", got)
	}
}

func TestAHoldDoesNotBeginBeforeASlowScriptEnds(t *testing.T) {
	n := nodetest.StartCluster(t, 1, "--busy-reply-threshold", "1")[0]
	c := n.Dial()
	n.Dial().Send("EVALSHA", c.Do("SCRIPT", "LOAD", "while true do end").Text, "1", "a")
	c.Await("EXISTS a", "BUSY")
	held := make(chan func())
	go func() { held <- n.Cluster.Hold(slots.SetOf(slots.Range{First: slotB, Last: slotB})) }()
	for range 100 {
		c.Expect("EXISTS b", "0")
	}
	c.Expect("SCRIPT KILL", "OK")
	(<-held)()
}
