package scriptcmd_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/slots"
)

func TestKeysOfAScriptInACluster(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3)
	c := nodes[0].Dial() // it has the slots of b and f
	for _, r := range []struct {
		request []string
		want    string
	}{
		{eval("return redis.call('incr', KEYS[1] .. ':undeclared')", "{b}"), "1"},
		{eval("return redis.call('incr', '{b}:undeclared')"), "2"},
		{eval("return 1", "a"), "MOVED 15495 " + nodes[2].Addr()},
		{eval("return 1", "b", "f"), "CROSSSLOT"},
		{eval("return redis.call('exists', 'f')", "b"), "0"},
		{eval("return redis.call('get', 'a')", "b"), "non local key"},
		{eval("return redis.call('mget', 'b', 'f')", "b"), "don't hash to the same slot"},
		{eval("#!lua\nreturn redis.call('get', 'f')", "b"), "do not hash to the same slot"},
		{eval("return redis.call('get', 'a')"), "non local key"},
		{eval("#!lua\nredis.call('get', 'b') return redis.call('get', 'f')"), "do not hash to the same slot"},
		{eval("#!lua flags=allow-cross-slot-keys\nreturn redis.call('incr', 'f')", "b"), "1"},
		{eval("#!lua flags=no-cluster\nreturn 1"), "'no-cluster' flag is set"},
		{eval("return #redis.call('keys', '*')", "b"), "2"},
		{eval("return #redis.call('ke' .. 'ys', '*')", "b"), "2"},
	} {
		c.Do("SCRIPT", "LOAD", r.request[1])
		expect(t, c, r.want, r.request...)
	}
}

func TestScriptLeavesItsCallersConnectionAlone(t *testing.T) {
	c := nodetest.StartCluster(t, 1)[0].Dial()
	expect(t, c, "OK", eval("return redis.call('readonly')")...)
	expect(t, c, " flags=N ", "CLIENT", "INFO")
	c.Expect("READONLY", "OK")
	expect(t, c, "OK", eval("return redis.call('readwrite')")...)
	expect(t, c, " flags=r ", "CLIENT", "INFO")
}

func TestScriptErrorsStartWithTheirCodes(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("CONFIG SET maxmemory 1", "OK")
	for code, request := range map[string][]string{
		"NOSCRIPT ": {"EVALSHA", strings.Repeat("0", 40), "0"},
		"OOM ":      eval("return redis.call('set', 'k', 'v')"),
		"MINE ":     eval("return redis.error_reply('MINE a\\r\\n+OK')"),
	} {
		if got := c.Do(request...); got.Err() == nil || !strings.HasPrefix(got.Text, code) {
			t.Errorf("%q: got %s", request, got)
		}
	}
	c.Expect("PING", "PONG")
}

func TestSlowScriptCountsForItsSlot(t *testing.T) {
	c := nodetest.StartCluster(t, 1, "--cluster-slot-stats-enabled", "yes")[0].Dial()
	expect(t, c, "xxx", eval(dawdle+"return ('x'):rep(1000)", "b")...)
	expect(t, c, `"network-bytes-out" 1009`, "CLUSTER", "SLOT-STATS", "SLOTSRANGE", "3300", "3300")
}

func TestScriptsInvalidateTrackedKeys(t *testing.T) {
	n := nodetest.Start(t)
	reader, listener, writer := n.Dial(), n.Dial(), n.Dial()
	for c, tracking := range map[*nodetest.Conn]string{reader: "CLIENT TRACKING ON", listener: "CLIENT TRACKING ON BCAST"} {
		c.Do("HELLO", "3")
		c.Expect(tracking, "OK")
	}
	const read, write = " redis.call('get', 'k') ", " redis.call('incr', 'k') "
	for _, scripts := range [][2]string{{read, write}, {read + dawdle, write + dawdle}, {dawdle + read, dawdle + write}} {
		expect(t, reader, "read", eval(scripts[0]+"return 'read'")...)
		expect(t, writer, "written", eval(scripts[1]+"return 'written'")...)
		receive(t, reader, `"invalidate" ["k"]`)
		receive(t, listener, `"invalidate" ["k"]`)
	}
	// A cache would keep a reply that came after its invalidation.
	expect(t, reader, "stale", eval(read+write+dawdle+"return 'stale'")...)
	receive(t, reader, `"invalidate" ["k"]`)
}

func TestSlotMovesWithAllThatScriptsWrite(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2, "--busy-reply-threshold", "0")
	runner, admin := nodes[0].Dial(), nodes[0].Dial()
	const increments = "redis.call('incr', '{b}first')" + dawdle + "return redis.call('incr', '{b}second')"
	runner.Do("SCRIPT", "LOAD", increments)
	expect(t, runner, "1", eval(increments, "b")...)
	admin.Send("CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", "3300", "3300", "NODE", nodes[1].ID())
	count := "1"
	for range 1000 {
		reply := runner.Do(eval(increments, "b")...)
		if strings.HasPrefix(reply.Text, "MOVED") {
			break
		}
		count = reply.String()
	}
	receive(t, admin, "OK")
	nodes[1].Dial().Await("MGET {b}first {b}second", `["`+count+`" "`+count+`"]`)
}

// lapsingRouter refuses everything after some requests.
type lapsingRouter struct {
	engine.Router
	left    int
	refusal error
}

func (r *lapsingRouter) Route(*engine.Call, slots.Slot) error {
	if r.left--; r.left < 0 {
		return r.refusal
	}
	return nil
}

func TestScriptThatHasBegunOutlivesTheLease(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, refusal := range []engine.Error{"CLUSTERDOWN The cluster is down", "MOVED 1 127.0.0.1:1"} {
		for admitted := 1; admitted <= 3; admitted++ {
			n.Engine.Exclusively(func() { n.Engine.Router = &lapsingRouter{left: admitted, refusal: refusal} })
			expect(t, c, "2", eval("redis.call('get', KEYS[1]) redis.call('set', KEYS[1], 1) return redis.call('incr', KEYS[1])", "k")...)
			c.Expect("GET k", "-"+string(refusal))
		}
	}
}

func (*lapsingRouter) ServedSlots() *slots.Set {
	served := new(slots.Set)
	served.Add(slots.ForKey([]byte("owned")))
	return served
}

func TestScriptThatLeavesItsSlotOutlivesTheLease(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	const write = "redis.call('set', KEYS[1], 1) "
	for _, r := range []struct {
		admitted     int
		script, want string
	}{
		{3, write + "redis.call('set', 'reached', 41) return redis.call('incr', 'reached')", "42"},
		{2, write + "return redis.call('set', 'owned', 1)", "OK"},
		{2, write + "return redis.call('incr', 'reached')", "cluster is down"}, // by the earlier script only
		{1, "return redis.call('set', 'owned', 1)", "cluster is down"},
	} {
		n.Engine.Exclusively(func() {
			n.Engine.Router = &lapsingRouter{left: r.admitted, refusal: engine.Error("CLUSTERDOWN The cluster is down")}
		})
		expect(t, c, r.want, eval(r.script, "k")...)
	}
}

func TestScriptFinishesWhenTheClusterGoesDown(t *testing.T) {
	n := nodetest.StartCluster(t, 1, neverBusy...)[0]
	runner := n.Dial()
	runner.Send(eval("redis.call('incr', 'a') redis.call('incr', 'b')"+strings.Repeat(dawdle, 10)+
		"return redis.call('incr', 'b') + redis.call('incr', 'c') .. '!'", "a")...)
	awaitSlow(t, n)
	n.Dial().Expect("CLUSTER DELSLOTS 0", "OK")
	receive(t, runner, "3!")
}

// holdingRouter holds the requests for one slot, as the source of a move does before it commits.
type holdingRouter struct {
	engine.Router
	held slots.Slot
}

func (r holdingRouter) Route(c *engine.Call, slot slots.Slot) error {
	if slot == r.held {
		return engine.ErrHeld
	}
	return r.Router.Route(c, slot)
}

func TestScriptDoesNotWriteToAFurtherSlotThatIsLeaving(t *testing.T) {
	n := nodetest.StartCluster(t, 1)[0]
	c := n.Dial()
	n.Engine.Exclusively(func() { n.Engine.Router = holdingRouter{n.Engine.Router, slots.ForKey([]byte("f"))} })
	expect(t, c, "TRYAGAIN", eval("return redis.call('incr', 'f')", "b")...)
	expect(t, c, "TRYAGAIN", eval("return redis.call('incr', 'f')")...)
	expect(t, c, "non local key", eval("redis.call('incr', 'b') return redis.call('incr', 'f')", "b")...)
	expect(t, c, "TRYAGAIN", eval("return redis.call('get', 'f')", "b")...)
	expect(t, c, "0", eval("redis.call('incr', 'b') return redis.call('exists', 'f')", "b")...)
}
