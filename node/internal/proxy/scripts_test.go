package proxy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestScriptsAndFunctionsAreLoadedOnEveryShard(t *testing.T) {
	proxy, nodes := startProxied(t)
	c := proxy.Dial()
	sha := c.Do("SCRIPT", "LOAD", "return redis.call('INCR', KEYS[1])").Text
	library := "#!lua name=counting\nredis.register_function('count', function(keys) return redis.call('INCR', keys[1]) end)"
	if got := c.Do("FUNCTION", "LOAD", library); got.Text != "counting" {
		t.Fatalf("FUNCTION LOAD: %s", got)
	}
	for _, key := range []string{"a", "b", "c"} {
		sendAll(c, "EVALSHA "+sha+" 1 "+key, "FCALL count 1 "+key, "MULTI", "EVALSHA "+sha+" 1 "+key, "EXEC")
		expectNext(t, c, "1", "2", "OK", "QUEUED", "[3]")
	}
	expectError(t, c, "EVALSHA "+sha+" 2 a b", "CROSSSLOT")

	c.Expect("SCRIPT EXISTS "+sha+" other", "[1 0]")
	nodes[1].Dial().Expect("SCRIPT FLUSH", "OK")
	c.Expect("SCRIPT EXISTS "+sha, "[0]")
	sendAll(c, "SCRIPT FLUSH", "FUNCTION DELETE counting", "EVALSHA "+sha+" 1 a", "FCALL count 1 c")
	expectNext(t, c, "OK", "OK", "-NOSCRIPT", "-ERR Function not found")
}

func TestScriptFollowsItsSlotAndKeepsItsUsersRights(t *testing.T) {
	proxy, nodes := startProxied(t)
	onEach(nodes, "ACL SETUSER ann on >pw ~{a}* +eval +incr")
	c := proxy.Dial()
	c.Expect("AUTH ann pw", "OK")
	c.Expect("EVAL return(0) 1 {a}", "0")
	moveSlotOf(t, "a", nodes[2], nodes[0])
	c.Expect("EVAL return(redis.call('INCR',KEYS[1]..'undeclared')) 1 {a}", "1")
	nodes[0].Dial().Expect("GET {a}undeclared", `"1"`)
	if got := c.Do("EVAL", "return redis.call('DEL', KEYS[1])", "1", "{a}undeclared"); got.Err() == nil || !strings.Contains(got.Text, "'del'") {
		t.Errorf("a script has run what its user may not: %s", got)
	}
}

func TestScriptCannotSendTheProxyOutOfTheCluster(t *testing.T) {
	proxy, nodes := startProxied(t, "--proxy-hold-timeout", "500")
	outsider := startFake(t, refusing("", 0, ""))
	script := fmt.Sprintf("redis.call('INCR', KEYS[1]) return redis.error_reply('MOVED 15495 %s')", outsider.addr)
	if got := proxy.Dial().Do("EVAL", script, "1", "a"); !strings.Contains(got.Text, "outside the cluster") {
		t.Errorf("got %s", got)
	}
	outsider.expectReceived(t)
	nodes[2].Dial().Expect("GET a", `"1"`)
}

func TestNewClientCanKillAScriptOnTheOnlyShard(t *testing.T) {
	t.Parallel()
	node := nodetest.StartCluster(t, 1, "--busy-reply-threshold", "10")[0]
	proxy := startProxy(t, node.Addr(), "--proxy-reply-timeout", "3600000")
	c := proxy.Dial()
	c.Send("EVAL", "while true do end", "1", "a")
	node.Dial().Await("GET a", "BUSY")
	proxy.Dial().Expect("SCRIPT KILL", "OK")
	expectNext(t, c, "-ERR Script killed")
}

func TestAClientThatAsksForTheDebuggerRunsNoScript(t *testing.T) {
	const script, refusal = "EVAL return(redis.call('DEL',KEYS[1])) 1 a", "-ERR slotd has no Lua debugger"
	proxy, _ := startProxied(t)
	c := proxy.Dial()
	sendAll(c, "SET a kept", "SCRIPT DEBUG YES", script, "MULTI", script, "EXEC", "GET a", "SCRIPT DEBUG NO", script)
	expectNext(t, c, "OK", refusal, refusal, "OK", refusal, "-EXECABORT", `"kept"`, "OK", "1")
}
