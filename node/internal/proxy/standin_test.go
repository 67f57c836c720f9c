package proxy_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/slotdtest"
)

var standIn = []string{"--cluster-cross-slot", "yes", "--cluster-databases", "4"}

func startStandIn(t *testing.T, primaries int, proxyArgs ...string) (proxy *nodetest.Node, nodes []*nodetest.Node) {
	t.Helper()
	t.Parallel()
	nodes = nodetest.StartCluster(t, primaries, standIn...)
	return startProxy(t, nodes[0].Addr(), proxyArgs...), nodes
}

// The keys "b" and "f" are in different slots of the first of three primaries.

func TestRequestsAcrossSlotsGoWholeUntilTheirSlotsPart(t *testing.T) {
	proxy, nodes := startStandIn(t, 3)
	c := proxy.Dial()
	c.Expect("SET b 1", "OK")
	c.Expect("RENAME b f", "OK")
	c.Expect("MSET b 2 f 3", "OK")
	nodes[0].Dial().Await("INFO commandstats", "cmdstat_mset:calls=1,")
	expectError(t, c, "RENAME b a", "CROSSSLOT")
	c.Expect("DEL f", "1")

	moveSlotOf(t, "f", nodes[0], nodes[1])
	sendAll(c, "MSET b 4 f 5", "MGET f b", "RENAME b f", "DEL b f")
	expectNext(t, c, "OK", `["5" "4"]`, "-CROSSSLOT", "2")
	moveSlotOf(t, "b", nodes[0], nodes[1])
	c.Await("MSETNX b 6 f 7", "1")
}

func TestEachClientKeepsItsDatabase(t *testing.T) {
	proxy, nodes := startStandIn(t, 3)
	c, other := proxy.Dial(), proxy.Dial()
	sendAll(c, "SET a zero", "SELECT 2", "MSET a two b two", "SELECT 4", "DBSIZE", "MOVE b 3", "MULTI", "SELECT 3", "GET b", "SELECT 9", "EXEC", "KEYS *")
	expectNext(t, c, "OK", "OK", "OK", "-ERR DB index is out of range", "2", "1", "OK", "QUEUED", "QUEUED", "QUEUED", `[OK "two" -ERR DB`, `["b"]`)
	other.Expect("MGET a b", `["zero" nil]`)
	other.Expect("CONFIG GET databases", `["databases" "4"]`)
	other.Expect("CONFIG GET cluster-enabled", `["cluster-enabled" "no"]`)
	nodes[0].Dial().Do("CLIENT", "KILL", "TYPE", "normal")
	c.Await("GET b", "two")
	sendAll(c, "FLUSHDB", "RESET", "GET a")
	expectNext(t, c, "OK", "RESET", `"zero"`)
}

func TestEventsOfEveryShardArriveOnce(t *testing.T) {
	proxy, nodes := startStandIn(t, 3)
	replica := nodes[2].AddReplica(standIn...)
	c, subscriber := proxy.Dial(), proxy.Dial()
	for _, n := range nodes { // whichever the proxy asks
		n.Dial().Await("CLUSTER SLOTS", replica.ID())
	}
	c.Expect("CONFIG SET notify-keyspace-events E$", "OK")
	subscriber.Expect("PSUBSCRIBE *", `["psubscribe" "*" 1]`)
	expectEvents := func(keys ...string) {
		t.Helper()
		for _, key := range keys {
			c.Expect("SET "+key+" v", "OK")
			expectNext(t, subscriber, `["pmessage" "*" "__keyevent@0__:set" "`+key+`"]`)
		}
		c.Do("PUBLISH", "news", "once")
		expectNext(t, subscriber, `["pmessage" "*" "news" "once"]`)
	}
	expectEvents("a", "b", "c")
	replica.Dial().Expect("CLUSTER FAILOVER", "OK")
	replica.Dial().Await("INFO replication", "role:master")
	nodes[2].Dial().Await("PUBSUB NUMPAT", "0")
	replica.Dial().Await("PUBSUB NUMPAT", "1")
	expectEvents("a", "c")
	subscriber.Expect("PUNSUBSCRIBE", `["punsubscribe" "*" 0]`)
	replica.Dial().Await("PUBSUB NUMPAT", "0")
}

func TestReportsCoverTheWholeCluster(t *testing.T) {
	proxy, nodes := startStandIn(t, 3, "--event-loops", "2")
	c, blocked := proxy.Dial(), proxy.Dial()
	for _, n := range nodes {
		n.Dial().Expect("CONFIG SET maxmemory 1gb slowlog-log-slower-than 0", "OK")
	}
	sendAll(c, "SET a 1", "SET b 2 EX 999", "SET c 3")
	expectNext(t, c, "OK", "OK", "OK")
	for section, want := range map[string]string{
		"keyspace": "db0:keys=3,expires=1,", "memory": "maxmemory_human:3.00G", "commandstats": "cmdstat_set:calls=3,", "cluster": "cluster_enabled:0",
	} {
		if got := c.Do("INFO", section).Text; !strings.Contains(got, want) || strings.Count(got, "#") != 1 {
			t.Errorf("INFO %s lacks %s: %s", section, want, got)
		}
	}
	if log := c.Do("SLOWLOG", "GET", "-1").String(); strings.Count(log, `["SET" `) != 3 || len(c.Do("SLOWLOG", "GET", "2").Elements) != 2 {
		t.Errorf("the slow log is %s", log)
	}

	sendAll(blocked, "CLIENT SETNAME worker", "SELECT 1", "BLPOP q 0")
	expectNext(t, blocked, "OK", "OK")
	c.Await("CLIENT LIST", "flags=b db=1")
	if list := c.Do("CLIENT", "LIST").Text; strings.Count(list, "\n") != 2 || !strings.Contains(list, "name=worker") {
		t.Errorf("the clients are %s", list)
	}
	c.Expect("CLIENT KILL NAME worker", "1")
	awaitClosed(t, blocked)

	for _, n := range nodes {
		n.Dial().Expect("ACL SETUSER app on >pw ~* +@all -@dangerous", "OK")
	}
	c.Expect("AUTH app pw", "OK")
	for _, command := range []string{"CLIENT LIST", "CLIENT KILL TYPE normal", "CONFIG GET port", "SLOWLOG GET", "INFO"} {
		expectError(t, c, command, "NOPERM")
	}
}

func TestWaitCoversTheClientsWritesOnEveryShard(t *testing.T) {
	proxy, nodes := startStandIn(t, 3)
	replica := nodes[0].AddReplica(standIn...)
	c, control := proxy.Dial(), replica.Dial()
	c.Expect("SET b 1", "OK")
	c.Expect("WAIT 1 0", "1")

	store := replica.Engine.Store
	slot := store.Key([]byte("b")).Slot
	store.Lock(slot) // the replica cannot apply the next write
	c.Expect("SET b 2", "OK")
	c.Expect("WAIT 1 50", "0")
	store.Unlock(slot)
	c.Expect("WAIT 1 0", "1")
	control.Expect("READONLY", "OK")
	control.Expect("GET b", `"2"`)

	c.Expect("SET a 1", "OK") // on a shard without a replica
	c.Expect("WAIT 1 10", "0")
}

func TestReadsGoToAReplicaButNotPastAWrite(t *testing.T) {
	proxy, nodes := startStandIn(t, 3, "--proxy-read-from", "nearest-replica")
	replica := nodes[0].AddReplica(standIn...)
	c, control := proxy.Dial(), replica.Dial()
	sendAll(c, "SELECT 1", "SET b 0")
	expectNext(t, c, "OK", "OK")
	testproc.Eventually(t, func() error {
		if got := c.Do("GET", "b").Text; got != "0" || !strings.Contains(control.Do("INFO", "commandstats").Text, "cmdstat_get:") {
			return fmt.Errorf("the replica has not served the read, which gives %q", got)
		}
		return nil
	})
	for i := range 50 {
		sendAll(c, "GET f", "INCR b", "GET b", "SET f "+strconv.Itoa(i))
		if early := c.Receive().Text; early == strconv.Itoa(i) {
			t.Fatal("a read has seen a later write")
		}
		expectNext(t, c, strconv.Itoa(i+1), `"`+strconv.Itoa(i+1)+`"`, "OK")
	}
	replica.Abort()
	c.Expect("GET b", `"50"`)
}

func TestTransfersAcrossSlotsKeepTheirTotalThroughMovesAndFailovers(t *testing.T) {
	t.Parallel()
	const accounts, each = 12, 100
	const script = "local n = redis.call('DECRBY', KEYS[1], ARGV[1]) redis.call('INCRBY', KEYS[2], ARGV[1]) return n"
	cluster := slotdtest.StartCluster(t, slotdtest.Shape{Primaries: 2, Replicas: 2}, "cluster-cross-slot yes", "cluster-databases 2", "cluster-durability quorum")
	dial := func() *nodetest.Conn {
		c := nodetest.Dial(t, "tcp", cluster.ProxyAddr())
		c.Expect("SELECT 1", "OK")
		return c
	}
	c := dial()
	for i := range accounts {
		c.Expect(fmt.Sprintf("SET money%d %d", i, each), "OK")
		c.Expect(fmt.Sprintf("RPUSH {money%d}coins a b c", i), "3")
	}
	var transfers atomic.Int64
	var stop atomic.Bool
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop.Store(true)
	for seed := range uint64(3) {
		c, random := dial(), rand.New(rand.NewPCG(seed, 0))
		clients.Go(func() {
			for !stop.Load() {
				from, to := fmt.Sprint("money", random.IntN(accounts)), fmt.Sprint("money", random.IntN(accounts))
				switch seed {
				case 0:
					c.Send("EVAL", script, "2", from, to, "3")
				case 1:
					c.Send("LMOVE", "{"+from+"}coins", "{"+to+"}coins", "LEFT", "RIGHT")
				default:
					sendAll(c, "MULTI", "DECR "+from, "INCR "+to, "EXEC")
					expectNext(t, c, "OK", "QUEUED", "QUEUED")
				}
				if c.Receive().Err() == nil && from != to {
					transfers.Add(1)
				}
			}
		})
	}
	for _, change := range []func(string){cluster.MoveSlot, cluster.MoveSlot, cluster.KillPrimary, cluster.MoveSlot, cluster.MoveSlot, func(string) {}} {
		wanted := transfers.Load() + 30
		awaitAtLeast(t, int(wanted), func() int { return int(transfers.Load()) })
		change(fmt.Sprint("money", wanted%accounts))
	}
	stop.Store(true)
	clients.Wait()
	money, coins := 0, int64(0)
	for i := range accounts {
		balance, _ := strconv.Atoi(c.Do("GET", fmt.Sprint("money", i)).Text)
		money, coins = money+balance, coins+c.Do("LLEN", fmt.Sprintf("{money%d}coins", i)).Int
	}
	if money != accounts*each || coins != accounts*3 {
		t.Errorf("the accounts hold %d and %d coins", money, coins)
	}
}

func TestAHalfMovedSlotHoldsUpNoRequestAcrossSlots(t *testing.T) {
	proxy, nodes := startStandIn(t, 3, "--proxy-hold-timeout", "2000")
	c := proxy.Dial()
	c.Expect("MSET b 1 f 2", "OK")
	nodes[1].Dial().Expect("CLUSTER SETSLOT 3300 IMPORTING "+nodes[0].ID(), "OK")
	nodes[0].Dial().Expect("CLUSTER SETSLOT 3300 MIGRATING "+nodes[1].ID(), "OK")
	sendAll(c, "MULTI", "INCR f", "INCR {b}new", "EXEC", "MULTI", "INCR {b}new", "INCR f", "EXEC", "MSET f 3 {b}new 4", "MGET {b}new f")
	expectNext(t, c, "OK", "QUEUED", "QUEUED", "-CROSSSLOT", "OK", "QUEUED", "QUEUED", "-CROSSSLOT", "OK", `["4" "3"]`)
}

func TestSortByPatternIsTheSameWithReplicas(t *testing.T) {
	proxy, nodes := startStandIn(t, 1, "--proxy-read-from", "nearest-replica")
	replica := nodes[0].AddReplica(standIn...)
	c, control := proxy.Dial(), replica.Dial()
	sendAll(c, "RPUSH list 1 2", "MSET w1 9 w2 8 emptied v", "SORT absent BY w* STORE emptied", "SORT list GET fixed STORE filled", "WAIT 1 0")
	expectNext(t, c, "2", "OK", "0", "2", "1")
	control.Expect("DEBUG DIGEST", nodes[0].Dial().Do("DEBUG", "DIGEST").Text)
	testproc.Eventually(t, func() error {
		if c.Do("GET", "w1"); !strings.Contains(control.Do("INFO", "commandstats").Text, "cmdstat_get:") {
			return errors.New("the replica serves no read")
		}
		return nil
	})
	c.Expect("SORT_RO list BY w*", `["2" "1"]`)
}
