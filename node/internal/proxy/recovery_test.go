package proxy_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

const (
	tryAgain    = "-TRYAGAIN Multiple keys request during rehashing of slot"
	clusterDown = "-CLUSTERDOWN The cluster is down"
)

// dialFake returns a client of a proxy that has seen the fake node serve the slot of "a".
func dialFake(t *testing.T, answer func(command string, nth int) string, args ...string) (*nodetest.Conn, *fakeNode) {
	t.Parallel()
	fake := startFake(t, answer)
	c := startProxy(t, fake.addr, args...).Dial()
	c.Await("TYPE a", "OK")
	return c, fake
}

// refusing answers a command in some way the first few times, and anything else with OK.
func refusing(refused string, times int, with string) func(string, int) string {
	return func(command string, nth int) string {
		if strings.HasPrefix(command, refused) && nth <= times {
			return with
		}
		return "+OK"
	}
}

func TestWriteDoesNotOvertakeOneThatAHalfMovedSlotRefuses(t *testing.T) {
	c, fake := dialFake(t, refusing("MSET", 2, tryAgain))
	sendAll(c, "MSET a 1 {a}b 1", "SET a 2")
	expectNext(t, c, "OK", "OK")
	fake.expectReceived(t, "TYPE a", "MSET a 1 {a}b 1", "MSET a 1 {a}b 1", "MSET a 1 {a}b 1", "SET a 2")
}

func TestRefusedRequestsAreSentOneByOneUntilTheNodeServes(t *testing.T) {
	c, fake := dialFake(t, func(command string, nth int) string {
		if (command == "SET a 1" && nth < 3) || (command == "SET a 2" && nth < 2) {
			return clusterDown
		}
		return "+OK"
	})
	sendAll(c, "SET a 1", "SET a 2")
	expectNext(t, c, "OK", "OK")
	fake.expectReceived(t, "TYPE a", "SET a 1", "SET a 2", "SET a 1", "SET a 1", "SET a 2")
}

func TestOvertakenRequestFailsRatherThanRunLate(t *testing.T) {
	c, fake := dialFake(t, func(command string, nth int) string {
		if strings.HasSuffix(command, " 1") && nth == 1 {
			return clusterDown
		}
		return "+OK"
	})
	sendAll(c, "SET a 1", "SET {a}other 1", "SET a 2")
	expectNext(t, c, "-ERR the command was not run", "OK", "OK")
	fake.expectReceived(t, "TYPE a", "SET a 1", "SET {a}other 1", "SET a 2", "SET {a}other 1")
}

func TestOnlyReadsAreSentAgainAfterALostConnection(t *testing.T) {
	c, fake := dialFake(t, func(command string, nth int) string {
		if nth == 1 && command != "TYPE a" {
			return hangUp
		}
		return "+OK"
	})
	expectError(t, c, "INCR a", "ERR the command may have run")
	c.Expect("GET a", "OK")
	fake.expectReceived(t, "TYPE a", "INCR a", "GET a", "GET a")
}

func TestAnUncertainWriteCanEndTheConnection(t *testing.T) {
	for name, outcome := range map[string]string{"lost": hangUp, "unconfirmed": "-UNCERTAIN no majority"} {
		t.Run(name, func(t *testing.T) {
			c, fake := dialFake(t, refusing("INCR", 1, outcome), "--proxy-uncertain-write", "disconnect")
			sendAll(c, "SET a 1", "INCR a")
			expectNext(t, c, "OK")
			if reply, err := c.TryReceive(); !errors.Is(err, io.EOF) {
				t.Errorf("got %s, %v", reply, err)
			}
			fake.expectReceived(t, "TYPE a", "SET a 1", "INCR a")
		})
	}
}

func TestStreamReadFromTheEndIsNotSentAgain(t *testing.T) {
	c, _ := dialFake(t, refusing("XREAD", 1, hangUp))
	c.Expect("XREAD BLOCK 0 STREAMS a 1-1", "OK")
	expectError(t, c, "XREAD BLOCK 0 STREAMS a $", "ERR the command may have run")
}

func TestSilentNodeIsGivenUpOn(t *testing.T) {
	c, fake := dialFake(t, refusing("INCR", 1, stayMute), "--proxy-reply-timeout", "500")
	expectError(t, c, "INCR a", "ERR the command may have run")
	c.Expect("GET a", "OK")
	fake.expectReceived(t, "TYPE a", "INCR a", "GET a")
}

func TestHoldingIsBoundedAndShowsNoRedirection(t *testing.T) {
	for _, refusal := range []string{tryAgain, clusterDown, "-MOVED 15495 ?:1", "-EXECABORT Transaction discarded because of: " + clusterDown[1:]} {
		t.Run(refusal, func(t *testing.T) {
			c, _ := dialFake(t, refusing("SET", 1000, refusal), "--proxy-hold-timeout", "500")
			expectError(t, c, "SET a 1", "ERR the command was not run within proxy-hold-timeout (500ms): ")
		})
	}
}

func TestAPipelineIsHeldOnceRatherThanForEachRequest(t *testing.T) {
	var down atomic.Bool
	c, fake := dialFake(t, func(command string, nth int) string {
		if down.Load() || (command == "SET a later" && nth == 1) {
			return clusterDown
		}
		return "+OK"
	}, "--proxy-hold-timeout", "1000")
	down.Store(true)
	var commands []string
	for i := range 100 {
		commands = append(commands, fmt.Sprint("SET a ", i))
	}
	sendAll(c, commands...)
	expectNext(t, c, slices.Repeat([]string{"-ERR the command was not run within"}, len(commands))...)
	if tries := fake.note("SET a 99") - 1; tries != 1 {
		t.Errorf("the last request was tried %d times", tries)
	}
	down.Store(false)
	c.Expect("SET a later", "OK") // it has not waited, so it is held
}

func TestEveryPassingRefusalIsWaitedOut(t *testing.T) {
	for _, refusal := range []string{
		"TRYAGAIN A majority of the shard has not confirmed this read", "TRYAGAIN in other words",
		"NOREPLICAS This primary does not have a majority of its shard", engine.ErrLoading.Error(), engine.ErrHeld.Error(),
	} {
		t.Run(refusal, func(t *testing.T) {
			c, _ := dialFake(t, refusing("SET", 2, "-"+refusal))
			c.Expect("SET a 1", "OK")
		})
	}
}

func TestErrorsOfWritesThatRanAreNotWaitedOut(t *testing.T) {
	for request, reply := range map[string]string{
		"INCR a":     "-UNCERTAIN A majority of the shard has not confirmed this write",
		"EVAL x 1 a": "-TRYAGAIN in the script's own words",
		"EVAL y 1 a": clusterDown + " script: 0123, on @user_script:1.",
	} {
		t.Run(request, func(t *testing.T) {
			c, fake := dialFake(t, refusing(request, 1, reply))
			expectError(t, c, request, reply[1:])
			fake.expectReceived(t, "TYPE a", request)
		})
	}
}

func TestAReplyIsNotKeptBackForALaterOne(t *testing.T) {
	c, _ := dialFake(t, refusing("GET", 1, stayMute), "--proxy-reply-timeout", "3600000")
	sendAll(c, "SET a 1", "GET a")
	expectNext(t, c, "OK")
}

func TestTransactionIsNotLeftToRunPiecemealUnnoticed(t *testing.T) {
	c, _ := dialFake(t, func(command string, nth int) string {
		if command == "MULTI" && nth > 1 {
			return "-NOPERM no"
		}
		return "+OK"
	})
	sendAll(c, "MULTI", "INCR a", "EXEC")
	expectNext(t, c, "OK", "QUEUED", "-ERR the node refused MULTI")
	expectError(t, c, "MULTI", "NOPERM")
}

func TestKeyByKeyMoveIsInvisible(t *testing.T) {
	proxy, nodes := startProxied(t)
	c, source, target := proxy.Dial(), nodes[2].Dial(), nodes[0].Dial()
	c.Expect("MSET {a}stays 0 {a}goes 0", "OK")
	target.Expect("CLUSTER SETSLOT 15495 IMPORTING "+nodes[2].ID(), "OK")
	source.Expect("CLUSTER SETSLOT 15495 MIGRATING "+nodes[0].ID(), "OK")
	migrate := func(key string) {
		source.Expect(fmt.Sprintf("MIGRATE 127.0.0.1 %d %s 0 60000", nodes[0].Port, key), "OK")
	}
	migrate("{a}goes")

	sendAll(c, "INCR {a}goes", "INCR {a}stays", "INCR {a}goes", "MULTI", "INCR {a}goes", "EXEC", "WATCH {a}goes", "MULTI", "INCR {a}goes", "EXEC")
	expectNext(t, c, "1", "1", "2", "OK", "QUEUED", "[3]", "OK", "OK", "QUEUED", "[4]")

	sendAll(c, "MSET {a}stays 10 {a}goes 10", "INCR {a}stays")
	source.Await("INFO errorstats", "TRYAGAIN")
	migrate("{a}stays")
	expectNext(t, c, "OK", "11")
}

func TestDeadShardHoldsUpNoOther(t *testing.T) {
	proxy, nodes := startProxied(t)
	held, c := proxy.Dial(), proxy.Dial()
	c.Expect("MSET a 1 b 2 c 3", "OK")
	nodes[0].Abort()
	c.Await("INFO stats", `proxy_node_connections:2\r`)
	held.Send("INCR", "b")
	c.Expect("MGET a c", `["1" "3"]`)
	proxy.Dial().Expect("GET a", `"1"`)
	nodes[0].Restart()
	expectNext(t, held, "1")
}

func TestHungFirstShardHoldsUpNoTransactionElsewhere(t *testing.T) {
	proxy, nodes := startProxied(t, "--proxy-reply-timeout", "3600000")
	c := proxy.Dial()
	c.Expect("DBSIZE", "0") // leaves a spare link to each node
	hung, released := make(chan struct{}), make(chan struct{})
	defer close(released)
	go nodes[0].Engine.Exclusively(func() {
		close(hung)
		<-released
	})
	<-hung
	sendAll(c, "MULTI", "INCR a", "EXEC")
	expectNext(t, c, "OK", "QUEUED", "[1]")
}

func TestProxyStartsBeforeItsCluster(t *testing.T) {
	t.Parallel()
	c := startProxy(t, fmt.Sprint("127.0.0.1:", testproc.FreePort(t)), "--proxy-hold-timeout", "100").Dial()
	c.Expect("PING", "PONG")
	c.Await("GET a", "cannot learn the cluster's slots")
}
