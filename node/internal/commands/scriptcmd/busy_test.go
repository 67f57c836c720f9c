package scriptcmd_test

import (
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var soonBusy = []string{"--event-loops", "1", "--busy-reply-threshold", "30"}

func TestEndlessScriptGivesBusyAndCanBeKilledWithOneLoop(t *testing.T) {
	n := nodetest.Start(t, soonBusy...)
	runner, other := n.Dial(), n.Dial()
	for name, script := range map[string]string{
		"loop":       "while true do end",
		"pcall":      "while true do pcall(function() while true do end end) end",
		"xpcall":     "xpcall(error, function() while true do end end)",
		"coroutine":  "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
		"tail calls": "local function f() return f() end f()",
		"pattern":    "string.find(('a'):rep(200), ('a*'):rep(30) .. 'b')",
		"sort":       "table.sort({1, 2}, function() while true do end end)",
		"commands":   "while true do redis.pcall('get', 'k') end",
		"reply":      "local t = {} for i = 1, 60 do t = {t, t} end return t",
	} {
		t.Log(name)
		runner.Send(eval(script)...)
		awaitSlow(t, n)
		expect(t, other, "BUSY Redis is busy running a script. You can only call SCRIPT KILL", "GET", "k")
		expect(t, other, "BUSY", "FUNCTION", "KILL")
		expect(t, other, "BUSY", "SHUTDOWN")
		other.Expect("SCRIPT KILL", "OK")
		receive(t, runner, "Script killed by user")
		other.Expect("EXISTS k", "0")
	}
	expect(t, other, "NOTBUSY", "SCRIPT", "KILL")
}

func TestEndlessFunctionIsDescribedAndKilled(t *testing.T) {
	n := nodetest.Start(t, soonBusy...)
	runner, other := n.Dial(), n.Dial()
	expect(t, runner, "FUNCTION LOAD timeout", "FUNCTION", "LOAD", "#!lua name=lib\nwhile true do end")
	expect(t, runner, "lib", "FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('spin', function() while true do end end)")
	runner.Send("FCALL", "spin", "0", "argument")
	awaitSlow(t, n)
	expect(t, other, "You can only call FUNCTION KILL", "PING")
	expect(t, other, `"argument"`, "FUNCTION", "STATS")
	expect(t, other, "BUSY", "SCRIPT", "KILL")
	other.Expect("FUNCTION KILL", "OK")
	receive(t, runner, "Script killed by user")
}

func TestScriptThatHasWrittenEndsOnlyWithTheNodeAndLeavesNothing(t *testing.T) {
	n := nodetest.Start(t, append(soonBusy, "--appendonly", "yes", "--appendfsync", "always")...)
	runner, other := n.Dial(), n.Dial()
	other.Expect("SET k before", "OK")
	runner.Send(eval("redis.call('set', KEYS[1], 'half') while true do end", "k")...)
	awaitSlow(t, n)
	expect(t, other, "BUSY", "GET", "k")
	expect(t, other, "UNKILLABLE", "SCRIPT", "KILL")
	other.Send("SHUTDOWN", "NOSAVE")
	if err := n.Wait(); err != nil {
		t.Fatal(err)
	}
	n.Restart()
	n.Dial().Expect("GET k", `"before"`)
}

func TestSlowScriptInAClusterHoldsUpOnlyItsSlot(t *testing.T) {
	n := nodetest.StartCluster(t, 1, soonBusy...)[0]
	runner, other := n.Dial(), n.Dial()
	const spin, increment = "while true do end", "return redis.call('incr', KEYS[1])"
	runner.Send(eval(spin, "{a}1")...)
	awaitSlow(t, n)
	expect(t, other, "BUSY", "GET", "{a}2")
	expect(t, other, "BUSY", "FLUSHALL")
	other.Expect("INCR b", "1")
	expect(t, other, "2", eval(increment, "b")...)
	other.Expect("SCRIPT KILL", "OK")
	receive(t, runner, "Script killed by user")
}

func TestWholeNodeWorkThatWaitsHoldsUpNoOtherScript(t *testing.T) {
	n := nodetest.StartCluster(t, 1, "--event-loops", "1", "--busy-reply-threshold", "0")[0]
	runner, watcher, other := n.Dial(), n.Dial(), n.Dial()
	const spin, increment = "while true do end", "return redis.call('incr', KEYS[1])"
	for _, script := range []string{spin, increment} {
		runner.Do("SCRIPT", "LOAD", script)
	}
	runner.Send(eval(spin, "a")...)
	awaitSlow(t, n)
	watcher.SendRaw([]byte("PING\r\nINFO server\r\n")) // the first reply is sent when the second request parks
	receive(t, watcher, "PONG")
	expect(t, other, "1", eval(increment, "b")...)
	other.Expect("SCRIPT KILL", "OK")
	receive(t, watcher, "redis_version")
}

func TestSlowScriptKeepsItsPlaceInAPipelineAndATransaction(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "1", "--busy-reply-threshold", "0")
	c, increment := n.Dial(), "redis.call('incr', KEYS[1])"
	slow := eval(increment+dawdle+"return "+increment, "n")
	for _, request := range [][]string{{"INCR", "n"}, slow, {"MULTI"}, {"INCR", "n"}, slow, {"INCR", "n"}, {"EXEC"}, {"INCR", "n"}} {
		c.Send(request...)
	}
	for _, want := range []string{"1", "3", "OK", "QUEUED", "QUEUED", "QUEUED", "[4 6 7]", "8"} {
		receive(t, c, want)
	}
}

func TestScriptWhoseClientLeavesStillFinishes(t *testing.T) {
	n := nodetest.Start(t, "--busy-reply-threshold", "0")
	runner, other := n.Dial(), n.Dial()
	runner.Send(eval("redis.call('set', KEYS[1], 'half')"+dawdle+"redis.call('set', KEYS[1], 'whole')", "k")...)
	runner.Close()
	other.Await("GET k", "whole")
	other.Await("INFO clients", `connected_clients:1\r`)
}

// Each script moves a unit between two keys of different slots, fast or slowly.
func TestNobodySeesHalfAScript(t *testing.T) {
	n := nodetest.Start(t, "--busy-reply-threshold", "0")
	var writers sync.WaitGroup
	for _, w := range []struct {
		script string
		times  int
	}{
		{"redis.call('incr', KEYS[1]) redis.call('decr', KEYS[2])", 300},
		{"redis.call('incr', 'a') redis.call('decr', 'b')", 300},
		{"redis.call('incr', KEYS[1])" + dawdle + "redis.call('decr', KEYS[2])", 2},
	} {
		c := n.Dial()
		writers.Go(func() {
			for range w.times {
				if err := c.Do(eval(w.script, "a", "b")...).Err(); err != nil {
					t.Error(err)
				}
			}
		})
	}
	defer writers.Wait()
	for reader, a := n.Dial(), ""; a != strconv.Itoa(602) && !t.Failed(); {
		both := reader.Do("MGET", "a", "b").Elements
		if a = both[0].Text; a != strings.TrimPrefix(both[1].Text, "-") {
			t.Fatalf("a and b are %v", both)
		}
	}
}

func TestBusyPrimaryIsNotTakenForDead(t *testing.T) {
	args := []string{"--event-loops", "1", "--cluster-node-timeout", "2000", "--busy-reply-threshold", "3000"}
	nodes := nodetest.StartCluster(t, 3, args...)
	replica := nodes[0].AddReplica(args...).Dial()
	runner, other := nodes[0].Dial(), nodes[0].Dial()
	runner.Send(eval("while true do end", "b")...)
	awaitSlow(t, nodes[0])
	expect(t, other, "BUSY", "GET", "b")
	other.Expect("SCRIPT KILL", "OK")
	receive(t, runner, "Script killed by user")
	expect(t, replica, "role:slave", "INFO", "replication")
}

func TestShutdownWaitsForAScriptOnlyUntilItsTimeout(t *testing.T) {
	n := nodetest.Start(t, "--shutdown-timeout", "1", "--save", "3600 1")
	c := n.Dial()
	c.Expect("SET k before", "OK")
	c.Expect("SAVE", "OK")
	c.Send(eval("redis.call('set', KEYS[1], 'half') while true do end", "k")...)
	awaitSlow(t, n)
	if err := n.Shutdown(0); err == nil || !strings.Contains(err.Error(), "script") {
		t.Errorf("the shutdown gave %v, although it could not save", err)
	}
	n.Restart()
	n.Dial().Expect("GET k", `"before"`)
}
