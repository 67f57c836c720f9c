package engine_test

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// together runs work on several connections at once.
func together(n *nodetest.Node, clients int, work func(i int, c *nodetest.Conn)) {
	var wg sync.WaitGroup
	for i := range clients {
		c := n.Dial()
		wg.Go(func() { work(i, c) })
	}
	wg.Wait()
}

// transact runs commands in a transaction, and returns the reply to EXEC.
func transact(c *nodetest.Conn, commands ...string) resp.Value {
	c.SendRaw([]byte("MULTI\r\n" + strings.Join(commands, "\r\n") + "\r\nEXEC\r\n"))
	for range len(commands) + 1 {
		c.Receive()
	}
	return c.Receive()
}

func TestTransactionsAreIsolatedAcrossLoops(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "4")
	n.Dial().Expect("MSET a 0 b 0 c 0 d 0", "OK")
	together(n, 8, func(i int, c *nodetest.Conn) {
		random := rand.New(rand.NewPCG(1, uint64(i)))
		for round := range 300 {
			from, to := "abcd"[random.IntN(4)], "abcd"[random.IntN(4)]
			transfer := []string{fmt.Sprintf("DECRBY %c 7", from), fmt.Sprintf("INCRBY %c 7", to)}
			if round%50 == 0 {
				transfer = append(transfer, "KEYS *") // takes the whole node
			}
			transact(c, transfer...)
			sum := 0
			for _, balance := range c.Do("MGET", "d", "c", "b", "a").Elements {
				n, _ := strconv.Atoi(balance.Text)
				sum += n
			}
			if sum != 0 {
				t.Errorf("the balances add up to %d", sum)
				return
			}
		}
	})
}

func TestWatchLosesNoUpdate(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "4")
	together(n, 6, func(_ int, c *nodetest.Conn) {
		for done := 0; done < 100 && !t.Failed(); {
			c.Expect("WATCH other counter", "OK")
			count, _ := strconv.Atoi(c.Do("GET", "counter").Text)
			if transact(c, fmt.Sprint("SET counter ", count+1)).Kind == resp.Array {
				done++
			}
		}
	})
	n.Dial().Expect("GET counter", `"600"`)
}

// block sends a blocking command, and returns once the node has that many clients blocked.
func block(n *nodetest.Node, blocked int, command ...string) *nodetest.Conn {
	c := n.Dial()
	c.Send(command...)
	awaitBlocked(n, blocked)
	return c
}

func awaitBlocked(n *nodetest.Node, blocked int) {
	n.Dial().Await("INFO clients", fmt.Sprintf(`\nblocked_clients:%d\r`, blocked))
}

func TestBlockedClientsAreServedInOrderAcrossLoops(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "4")
	var waiters []*nodetest.Conn
	for i := range 8 {
		waiters = append(waiters, block(n, i+1, "BLPOP", fmt.Sprint("own", i), "queue", "0"))
	}
	pusher := n.Dial()
	pusher.SendRaw([]byte("RPUSH queue 0 1 2 3 4 5 6 7 8\r\nLPOP queue\r\n"))
	if pushed, left := pusher.Receive(), pusher.Receive(); pushed.Int != 9 || left.Text != "8" {
		t.Errorf("the pusher got %v and %v", pushed, left)
	}
	for i, c := range waiters {
		if got, want := c.Receive().String(), fmt.Sprintf(`["queue" "%d"]`, i); got != want {
			t.Errorf("waiter %d got %s", i, got)
		}
	}
}

func TestEveryElementIsPoppedOnceWhileTimeoutsRace(t *testing.T) {
	const producers, each = 2, 500
	n := nodetest.Start(t, "--event-loops", "4")
	var popped [producers * each]atomic.Int32
	var total atomic.Int32
	together(n, producers+6, func(i int, c *nodetest.Conn) {
		for j := 0; i < producers && j < each; j++ {
			c.Do("LPUSH", fmt.Sprint("in", i), strconv.Itoa(i*each+j))
		}
		for i >= producers && total.Load() < producers*each && !t.Failed() {
			if i%2 == 0 {
				c.Do("BLMOVE", fmt.Sprint("in", i/2%2), "middle", "RIGHT", "LEFT", "0.001")
			} else if reply := c.Do("BRPOP", "middle", "in0", "in1", "0.001"); reply.Kind == resp.Array {
				element, _ := strconv.Atoi(reply.Elements[1].Text)
				popped[element].Add(1)
				total.Add(1)
			}
		}
	})
	for element := range popped {
		if times := popped[element].Load(); times != 1 {
			t.Errorf("element %d was popped %d times", element, times)
		}
	}
}

func TestEndOfInputCancelsABlockedCommand(t *testing.T) {
	n := nodetest.Start(t)
	gone := block(n, 1, "BLPOP", "queue", "0")
	if err := gone.Conn.(*net.TCPConn).CloseWrite(); err != nil {
		t.Fatal(err)
	}
	if reply, err := gone.TryReceive(); err == nil {
		t.Errorf("got %v", reply)
	}
	c := n.Dial()
	c.Expect("RPUSH queue kept", "1")
	c.Expect("LPOP queue", `"kept"`)
}

func TestRepliesStayInOrderBehindABlockedCommand(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.SendRaw([]byte("ECHO before\r\nBLPOP queue 0\r\nECHO after\r\n"))
	awaitBlocked(n, 1)
	n.Dial().Expect("RPUSH queue x", "1")
	if got := fmt.Sprint(c.Receive(), c.Receive(), c.Receive()); got != `"before" ["queue" "x"] "after"` {
		t.Errorf("got %s", got)
	}
}

func TestPipelinesOnSeveralLoopsReachTheJournalInTheirOrder(t *testing.T) {
	for _, limit := range []string{"0", "2mb"} {
		n := nodetest.Start(t, "--event-loops", "4", "--maxmemory", limit, "--maxmemory-policy", "allkeys-random")
		replica := nodetest.Start(t, "--replicaof", fmt.Sprint("127.0.0.1 ", n.Port)).Dial()
		c := n.Dial()
		c.Expect("WAIT 1 0", "1")
		together(n, 4, func(client int, c *nodetest.Conn) {
			random, piece := rand.New(rand.NewPCG(1, uint64(client))), strings.Repeat(strconv.Itoa(client), 200)
			refused := 0
			failed := fill(c, 4000, func(int) string {
				if random.IntN(50) == 0 {
					refused++
					return "APPEND refused"
				}
				return fmt.Sprintf("APPEND {%d}%d %s", random.IntN(40), random.IntN(2), piece)
			})
			if failed != refused {
				t.Errorf("with maxmemory %s, %d requests failed rather than %d", limit, failed, refused)
			}
			c.Expect("WAIT 1 0", "1")
		})
		if evicted := !strings.Contains(c.Do("INFO", "stats").Text, "evicted_keys:0\r"); evicted != (limit != "0") {
			t.Errorf("with maxmemory %s, eviction: %t", limit, evicted)
		}
		testproc.Eventually(t, func() error {
			if got, want := replica.Do("DEBUG", "DIGEST").Text, c.Do("DEBUG", "DIGEST").Text; got != want {
				return fmt.Errorf("with maxmemory %s the replica has %s, and the primary %s", limit, got, want)
			}
			return nil
		})
	}
}

func TestAGroupsLastWriteCountsForWAIT(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c := n.Dial()
	id, _ := strconv.ParseInt(c.Do("CLIENT", "ID").String(), 10, 64)
	fill(c, 3, func(i int) string { return fmt.Sprintf("SETNX k%d v", min(i, 1)) })
	n.Engine.Exclusively(func() {
		if written, end := n.Engine.Client(id).Written, n.Engine.Journal.End(); written != end {
			t.Errorf("the client has written up to %d of %d", written, end)
		}
	})
}
