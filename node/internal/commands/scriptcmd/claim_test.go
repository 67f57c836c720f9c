package scriptcmd_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var neverBusy = []string{"--event-loops", "2", "--busy-reply-threshold", "0"}

func awaitSlowCount(t *testing.T, n *nodetest.Node, count int) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if running := len(n.Engine.RunningScripts()); running != count {
			return fmt.Errorf("%d slow scripts are running", running)
		}
		return nil
	})
}

// Each script reads two keys and writes them back, so a unit is lost if another comes between.
func TestScriptsThatLeaveTheirSlotsAreAtomic(t *testing.T) {
	const transfer = "local mine = redis.call('decr', KEYS[1]) %s local theirs = redis.call('get', %s) redis.call('set', %[2]s, theirs + 1) return 1"
	n := nodetest.StartCluster(t, 1, append(neverBusy, "--appendonly", "yes")...)[0]
	c, keys := n.Dial(), []string{"a", "b", "{c}"}
	for _, key := range keys {
		c.Expect("SET "+key+" 0", "OK")
	}
	var clients sync.WaitGroup
	for i := range 12 {
		from, to, client := keys[i%3], keys[(i+1+i/3%2)%3], n.Dial()
		pause, times := "", 200
		if i >= 9 {
			pause, times = dawdle, 2
		}
		other := []string{"ARGV[1]", "'" + to + "'", "ARGV[1]:lower()", "ARGV[1] .. ''"}[i%4]
		clients.Go(func() {
			for range times {
				if err := client.Do(append(eval(fmt.Sprintf(transfer, pause, other), from), to)...).Err(); err != nil {
					t.Error(err)
				}
			}
		})
	}
	const sum = "return redis.call('get', 'a') + redis.call('get', 'b') + redis.call('get', '{c}') .. '!'"
	for range 100 {
		expect(t, c, `"0!"`, eval(sum, "a")...)
	}
	clients.Wait()
	digest := c.Do("DEBUG", "DIGEST").Text
	n.Restart()
	n.Dial().Await("DEBUG DIGEST", digest)
}

func TestScriptsThatStayInTheirSlotsRunInParallel(t *testing.T) {
	n := nodetest.StartCluster(t, 1, neverBusy...)[0]
	leaver, stayer, c := n.Dial(), n.Dial(), n.Dial()
	leaver.Send(eval("redis.call('get', 'f') while true do end", "b")...)
	stayer.Send(eval("redis.call('get', KEYS[1] .. ':x') while true do end", "{c}")...)
	awaitSlowCount(t, n, 2)
	for _, script := range []string{
		"return redis.call('incr', KEYS[1] .. ':1')",
		"local rcall, prefix = redis.call, ARGV[1] return rcall('incr', prefix .. 2)",
		"return redis.call('incr', table.concat{KEYS[1], 3})",
	} {
		expect(t, c, "1", append(eval(script, "{a}"), "{a}:")...)
	}
	expect(t, c, "NOSCRIPT", "EVALSHA", strings.Repeat("0", 40), "1", "a")
	c.Expect("SCRIPT KILL", "OK")
	receive(t, leaver, "Script killed by user")
	receive(t, stayer, "Script killed by user")
}

func TestScriptHoldsTheSlotsThatItHasReached(t *testing.T) {
	n := nodetest.StartCluster(t, 1, soonBusy...)[0]
	first, second, c := n.Dial(), n.Dial(), n.Dial()
	first.Send(eval("redis.call('get', 'f') while true do end", "b")...)
	awaitSlow(t, n)
	expect(t, c, "BUSY", "GET", "f")
	second.Send(eval("return redis.call('get', 'f')", "a")...)
	awaitSlowCount(t, n, 2)
	c.Expect("SCRIPT KILL", "OK")
	receive(t, first, "Script killed by user")
	second.Receive()
	c.Expect("INCR f", "1")
}

// meet runs two scripts that nothing shows to leave their slots, and that each do so once both are under way.
func meet(t *testing.T, firstCommands ...string) (replies []string, c *nodetest.Conn) {
	const script = `redis.call(ARGV[1], KEYS[1])
		if ARGV[2] ~= KEYS[1] then local start = os.clock() repeat until os.clock() - start > 0.3 end
		return redis.call('incr', ARGV[2]:lower())`
	n := nodetest.StartCluster(t, 1, neverBusy...)[0]
	c = n.Dial()
	expect(t, c, "1", append(eval(script, "c"), "get", "c")...)
	clients := []*nodetest.Conn{n.Dial(), n.Dial()}
	for i, client := range clients {
		client.Send(append(eval(script, "ab"[i:i+1]), firstCommands[i], "ba"[i:i+1])...)
		awaitSlowCount(t, n, i+1)
	}
	for _, client := range clients {
		replies = append(replies, client.Receive().String())
	}
	return replies, c
}

func TestScriptThatHasNotWrittenGivesWay(t *testing.T) {
	for want, commands := range map[string][]string{`["2" "1"]`: {"incr", "get"}, `["1" "2"]`: {"get", "incr"}, `["1" "1"]`: {"get", "get"}} {
		replies, c := meet(t, commands...)
		if strings.Contains(strings.Join(replies, ""), "ERR") {
			t.Errorf("%v: got %v", commands, replies)
		}
		expect(t, c, want[1:4], "GET", "a")
		expect(t, c, want[5:8], "GET", "b")
	}
}

func TestUnforeseenDeadlockFailsOneScript(t *testing.T) {
	if replies, _ := meet(t, "incr", "incr"); strings.Count(strings.Join(replies, ""), "waits for this one") != 1 {
		t.Errorf("got %v", replies)
	}
}

func TestLibraryHasOneSetOfVariables(t *testing.T) {
	const clients, calls = 4, 200
	n := nodetest.StartCluster(t, 1, neverBusy...)[0]
	c := n.Dial()
	expect(t, c, "state", "FUNCTION", "LOAD", `#!lua name=state
		local count, seen = 0, {}
		redis.register_function('count', function(_, args) local before = count for i = 1, args[1] do end count = before + 1 return count end)
		redis.register_function('see', function() seen[#seen + 1] = true return #seen end)`)
	var running sync.WaitGroup
	for i := range clients {
		client := n.Dial()
		running.Go(func() {
			client.Do("FCALL", "count", "1", strconv.Itoa(i), "5e6")
			for range calls - 1 {
				client.Do("FCALL", "count", "1", strconv.Itoa(i), "100")
				client.Do("FCALL", "see", "1", strconv.Itoa(i))
			}
		})
	}
	running.Wait()
	expect(t, c, "other", "FUNCTION", "LOAD", library("other", ""))
	c.Expect("FCALL count 0 0", strconv.Itoa(clients*calls+1))
	c.Expect("FCALL see 1 k", strconv.Itoa(clients*(calls-1)+1))
}

func TestFunctionsOfALibraryWithoutStateRunInParallel(t *testing.T) {
	n := nodetest.StartCluster(t, 1, neverBusy...)[0]
	runner, c := n.Dial(), n.Dial()
	expect(t, c, "plain", "FUNCTION", "LOAD", `#!lua name=plain
		local answer = 4 .. ('2'):rep(1) .. 'nd'
		local function helper(spin) while spin do end return answer end
		redis.register_function('f', function(_, args) return helper(args[1]) end)`)
	runner.Send("FCALL", "f", "1", "a", "spin")
	awaitSlow(t, n)
	for range 2 { // a string that the library has made outlasts the run that made it
		c.Expect("FCALL f 1 b", `"42nd"`)
		expect(t, c, "zz", eval("return ('z'):rep(100)", "b")...)
	}
	c.Expect("FUNCTION KILL", "OK")
	receive(t, runner, "Script killed by user")
}
