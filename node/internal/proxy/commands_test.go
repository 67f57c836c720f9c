package proxy_test

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestPipelinedRepliesKeepTheirOrderAcrossShards(t *testing.T) {
	proxy, nodes := startProxied(t)
	c := proxy.Dial()
	var commands, wants []string
	for i := 1; i <= 1000; i++ {
		commands = append(commands, "INCR a", "INCRBY b 2", fmt.Sprint("ECHO ", i), "INCRBY c 3", "MGET c a b")
		wants = append(wants, fmt.Sprint(i), fmt.Sprint(2*i), fmt.Sprintf(`"%d"`, i), fmt.Sprint(3*i), fmt.Sprintf(`["%d" "%d" "%d"]`, 3*i, i, 2*i))
	}
	sendAll(c, commands...)
	_ = c.Conn.(*net.TCPConn).CloseWrite() // the replies are still due
	expectNext(t, c, wants...)
	awaitClosed(t, c)
	nodes[2].Dial().Expect("GET a", `"1000"`)
}

func TestClientsShareConnections(t *testing.T) {
	proxy, _ := startProxied(t)
	for range 20 {
		proxy.Dial().Expect("MSET a 1 b 2 c 3", "OK")
	}
	if got := infoNumber(t, proxy.Dial(), "proxy_node_connections"); got != 3 {
		t.Errorf("%d connections to 3 nodes", got)
	}
}

func TestProxyKnowsEveryCommandOfANode(t *testing.T) {
	proxy, nodes := startProxied(t)
	proxy.Dial().Expect("COMMAND COUNT", nodes[0].Dial().Do("COMMAND", "COUNT").String())
}

func TestSplitCommands(t *testing.T) {
	proxy, _ := startProxied(t)
	c := proxy.Dial()
	c.Expect("MSET a 1 b 2 {a}x 3 c 4 a 5", "OK")
	c.Expect("MGET c absent a {a}x b a", `["4" nil "5" "3" "2" "5"]`)
	c.Expect("JSON.MSET {a}j $ [1] {b}j $ [2] {a}k $ [3]", "OK")
	c.Expect("JSON.MSET {a}j $ [4] {b}j $ [", "-EOF while parsing a list at line 1 column 1")
	expectError(t, c, "JSON.MSET {a}j $ [4] {b}j $.sum() 1", "ERR computed/projection")
	c.Expect("JSON.MGET {a}k {b}j absent {a}j $[0]", `["[3]" "[2]" nil "[1]"]`)
	c.Expect("DEL {a}j {b}j {a}k", "3")
	c.Expect("EXISTS a b a absent", "3")
	c.Expect("TOUCH a b absent", "2")
	expectError(t, c, "MSET a 1 b 2 c", "ERR wrong number of arguments for 'mset'")
	expectError(t, c, "MSETNX a 1 b 2", "CROSSSLOT")
	c.Expect("DEL a b a absent", "2")
	c.Expect("UNLINK c {a}x", "2")

	large := strings.Repeat("v", 3<<20)
	if c.Do("MSET", "a", large, "b", "small").Text != "OK" || c.Do("MGET", "b", "a").Elements[1].Text != large {
		t.Error("a large value has not come back")
	}
}

func TestLimitOnClientsOutputSparesTheLinks(t *testing.T) {
	proxy, _ := startProxied(t, "--client-output-buffer-limit", "normal 64kb 0 0")
	if got := proxy.Dial().Do("SET", "a", strings.Repeat("v", 512<<10)); got.Text != "OK" {
		t.Errorf("got %s", got)
	}
}

func TestCommandsThatCoverAllShards(t *testing.T) {
	proxy, nodes := startProxied(t)
	c := proxy.Dial()
	c.Expect("RANDOMKEY", "nil")
	c.Expect("SET a 1", "OK")
	c.Expect("RANDOMKEY", `"a"`)
	sendAll(c, "MSET b 1 c 1", "DBSIZE", "KEYS [abc]", "FLUSHALL", "DBSIZE")
	expectNext(t, c, "OK", "3", `["b" "c" "a"]`, "OK", "0")

	// The proxy has had no redirection to tell it of the new shard.
	added := nodetest.StartMember(t)
	added.Dial().Expect("CLUSTER MEET 127.0.0.1 "+strconv.Itoa(nodes[0].Port), "OK")
	added.Dial().Await("CLUSTER INFO", "cluster_known_nodes:4")
	added.Dial().Await("CLUSTER INFO", "cluster_state:ok")
	moveSlotOf(t, "a", nodes[2], added)
	for _, n := range nodes {
		n.Dial().Await("GET a", added.Addr())
	}
	added.Dial().Await("SET a 1", "OK")
	c.Expect("DBSIZE", "1")
}

func TestPrimaryWithoutSlotsIsCoveredToo(t *testing.T) {
	proxy, nodes := startProxied(t)
	c, source, newcomer := proxy.Dial(), nodes[2].Dial(), nodetest.StartMember(t)
	target := newcomer.Dial()
	target.Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", nodes[2].Port), "OK")
	for _, n := range append(nodes, newcomer) {
		n.Dial().Await("CLUSTER INFO", `cluster_known_nodes:4\r`)
	}
	target.Await("CLUSTER INFO", "cluster_state:ok")
	c.Expect("SET a 1", "OK")
	target.Await("CLUSTER SETSLOT 15495 IMPORTING "+nodes[2].ID(), "OK")
	source.Await("CLUSTER SETSLOT 15495 MIGRATING "+newcomer.ID(), "OK")
	source.Expect(fmt.Sprintf("MIGRATE 127.0.0.1 %d a 0 60000", newcomer.Port), "OK")
	c.Await("KEYS *", `["a"]`)
	c.Expect("FLUSHALL", "OK")
	target.Expect("DBSIZE", "0")
}

func TestScanFindsEveryKeyEvenIfSlotsMove(t *testing.T) {
	proxy, nodes := startProxied(t)
	c, args := proxy.Dial(), []string{"MSET"}
	for i := range 300 {
		args = append(args, fmt.Sprint("key", i), "v")
	}
	c.Do(args...)
	scan := func(afterPage func(page int)) (seen map[string]int) {
		seen = map[string]int{}
		for page, cursor := 0, "0"; page == 0 || cursor != "0"; page++ {
			reply := c.Do("SCAN", cursor, "COUNT", "20")
			cursor = reply.Elements[0].Text
			if _, err := strconv.ParseUint(cursor, 10, 53); err != nil {
				t.Fatal(err)
			}
			for _, key := range reply.Elements[1].Elements {
				seen[key.Text]++
			}
			afterPage(page)
		}
		return seen
	}
	seen := scan(func(int) {})
	for i := range 300 {
		if n := seen[fmt.Sprint("key", i)]; n != 1 {
			t.Errorf("key%d was returned %d times", i, n)
		}
	}

	c.Expect("SET a 1", "OK")
	seen = scan(func(page int) {
		if page == 8 { // from the last shard, which is still to come, to the first, which is done
			nodes[2].Dial().Expect("DEL a", "1")
			moveSlotOf(t, "a", nodes[2], nodes[0])
			nodes[1].Dial().Await("GET a", nodes[0].Addr())
			nodes[0].Dial().Expect("SET a 1", "OK")
		}
	})
	if len(seen) != 301 {
		t.Errorf("found %d of 301 keys", len(seen))
	}
	expectError(t, c, "SCAN x", "ERR invalid cursor")
}

func TestWhatCannotWorkIsRefusedWithTheReason(t *testing.T) {
	proxy, _ := startProxied(t)
	c := proxy.Dial()
	for command, reason := range map[string]string{
		"CLIENT REPLY OFF": "shares its connections", "SELECT 1": "DB index is out of range", "SWAPDB 0 1": "at one instant",
		"CONFIG SET maxmemory 1": "a single node", "SHUTDOWN": "a single node", "MONITOR": "a single node", "ACL LIST": "a single node",
		"MIGRATE h 1 a 0 1": "a single node",
	} {
		if got := c.Do(strings.Fields(command)...); got.Err() == nil || !strings.Contains(got.Text, reason) {
			t.Errorf("%s: %s", command, got)
		}
	}
	c.Expect("SELECT 0", "OK")
	c.Await("INFO", `redis_mode:standalone`)
	c.Await("INFO memory", `maxmemory_policy:noeviction`)
}

func TestTransactions(t *testing.T) {
	proxy, nodes := startProxied(t)
	c, other := proxy.Dial(), proxy.Dial()
	sendAll(c, "MULTI", "INCR a", "INCR {a}2", "EXEC", "MULTI", "INCR a", "INCR b", "EXEC", "MULTI", "DBSIZE", "EXEC", "MGET a b")
	expectNext(t, c, "OK", "QUEUED", "QUEUED", "[1 1]", "OK", "QUEUED", "QUEUED", "-CROSSSLOT", "OK", "-ERR this command covers", "-EXECABORT", `["1" nil]`)

	increment := func(key, want string) {
		t.Helper()
		sendAll(c, "MULTI", "INCR "+key, "EXEC")
		expectNext(t, c, "OK", "QUEUED", want)
	}
	c.Expect("WATCH a", "OK")
	increment("a", "[2]")
	c.Expect("WATCH a", "OK")
	other.Expect("INCR a", "3")
	increment("a", "nil")

	// The connection that had one client's watch does not pass it on.
	other.Expect("WATCH a", "OK")
	other.Expect("UNWATCH", "OK")
	other.Expect("INCR a", "4")
	c.Expect("WATCH {a}2", "OK")
	increment("{a}2", "[2]")

	// A watch that its node can no longer vouch for counts as broken.
	c.Expect("WATCH b", "OK")
	moveSlotOf(t, "b", nodes[0], nodes[1])
	increment("b", "nil")
	increment("b", "[1]")
	c.Expect("WATCH c", "OK")
	admin, links := nodes[1].Dial(), infoNumber(t, other, "proxy_node_connections")
	admin.Expect("CLIENT KILL ID "+regexp.MustCompile(`(?m)^id=(\d+) .* cmd=watch`).FindStringSubmatch(admin.Do("CLIENT", "LIST").Text)[1], "1")
	other.Await("INFO stats", fmt.Sprintf(`proxy_node_connections:%d\r`, links-1))
	increment("c", "nil")
}

func TestBlockedClientHoldsUpNobodyAndFollowsItsSlot(t *testing.T) {
	proxy, nodes := startProxied(t)
	waiter, c := proxy.Dial(), proxy.Dial()
	sendAll(waiter, "SET b 1", "BLPOP a 0", "GET b")
	expectNext(t, waiter, "OK")
	nodes[2].Dial().Await("INFO clients", "blocked_clients:1")
	c.Expect("GET {a}other", "nil")
	moveSlotOf(t, "a", nodes[2], nodes[0])
	nodes[0].Dial().Await("INFO clients", "blocked_clients:1")
	c.Expect("RPUSH a x", "1")
	expectNext(t, waiter, `["a" "x"]`, `"1"`)

	waiter.Send("BLPOP", "a", "0")
	nodes[0].Dial().Await("INFO clients", "blocked_clients:1")
	waiter.Close()
	nodes[0].Dial().Await("INFO clients", "blocked_clients:0")
}

func TestSubscriptionsAreRenewed(t *testing.T) {
	proxy, nodes := startProxied(t)
	listener, c := proxy.Dial(), proxy.Dial()
	sendAll(listener, "SUBSCRIBE news", "SSUBSCRIBE a", "SSUBSCRIBE c")
	expectNext(t, listener, `["subscribe" "news" 1]`, `["ssubscribe" "a" 1]`, `["ssubscribe" "c" 2]`)

	moveSlotOf(t, "a", nodes[2], nodes[1])
	nodes[1].Dial().Await("PUBSUB SHARDNUMSUB a", `"a" 1`)
	c.Expect("SPUBLISH a moved", "1")
	expectNext(t, listener, `["smessage" "a" "moved"]`)

	nodes[0].Abort()
	c.Await("PUBSUB NUMSUB news", `"news" 1`)
	c.Expect("PUBLISH news again", "1")
	expectNext(t, listener, `["message" "news" "again"]`)
}

func TestSubscriptionsLeaveANodeThatIsRemoved(t *testing.T) {
	proxy, nodes := startProxied(t)
	subscriber, first, second := proxy.Dial(), nodes[0].Dial(), nodes[1].Dial()
	subscriber.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
	first.Expect("CLUSTER MIGRATESLOTS SLOTSRANGE 0 5460 NODE "+nodes[1].ID(), "OK")
	for _, n := range nodes[1:] {
		n.Dial().Await("CLUSTER SLOTS", "[[0 10921 ")
	}
	removed := nodes[0].ID()
	second.Expect("CLUSTER FORGET "+removed, "OK")
	nodes[2].Dial().Do("CLUSTER", "FORGET", removed)
	first.Await("CLUSTER RESET", "OK")
	proxy.Dial().Await("PUBLISH news hello", "1")
	expectNext(t, subscriber, `["message" "news" "hello"]`)
}

func TestSlowClientsAreBounded(t *testing.T) {
	proxy, nodes := startProxied(t, "--client-output-buffer-limit", "pubsub 1mb 0 0")
	c, deaf, listener := proxy.Dial(), proxy.Dial(), proxy.Dial()
	value := strings.Repeat("v", 512<<10)
	c.Do("SET", "a", value)
	const asked = 2000
	deaf.SendRaw([]byte(strings.Repeat("GET a\r\n", asked)))
	hits := func() int { return infoNumber(t, nodes[2].Dial(), "keyspace_hits") }
	awaitAtLeast(t, 32, hits)
	for range 200 {
		c.Expect("GET {a}absent", "nil")
	}
	if got := hits(); got > 200 {
		t.Errorf("the proxy has fetched %d of %d values for a client that reads none", got, asked)
	}

	listener.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
	awaitAtLeast(t, 1, func() int { return 1 - int(c.Do("PUBLISH", "news", value).Int) })
	awaitClosed(t, listener)
}

// unsubscribeAcross returns a client whose UNSUBSCRIBE has crossed a message on its way to the node.
func unsubscribeAcross(t *testing.T, message []byte, args ...string) *nodetest.Conn {
	t.Helper()
	node := nodetest.StartCluster(t, 1)[0]
	proxy := nodetest.Start(t, append([]string{"--proxy", node.Addr(), "--event-loops", "1"}, args...)...)
	c, other := proxy.Dial(), proxy.Dial()
	c.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
	other.Expect("PING", "PONG")
	node.Engine.Exclusively(func() {
		c.Send("UNSUBSCRIBE", "news")
		other.Expect("PING", "PONG")
		node.Engine.Broker.Publish([]byte("news"), message)
	})
	return c
}

func TestAMessageOnItsWayComesBeforeTheEndOfItsSubscription(t *testing.T) {
	c := unsubscribeAcross(t, []byte("last"))
	if got, want := c.Receive().String()+c.Receive().String(), `["message" "news" "last"]["unsubscribe" "news" 0]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAMessageOnItsWayCountsAgainstTheOutputLimit(t *testing.T) {
	awaitClosed(t, unsubscribeAcross(t, make([]byte, 128<<10), "--client-output-buffer-limit", "pubsub 64kb 0 0"))
}
