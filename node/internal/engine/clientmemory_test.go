package engine_test

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

const megabyte = 1 << 20

// allocatedBy counts the whole process, so its callers do not run in parallel.
func allocatedBy(work func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func awaitInfo(c *nodetest.Conn, fields ...string) {
	for _, field := range fields {
		c.Await("INFO", `\n`+field+`\r`)
	}
}

// withLongReplies fills a node, and returns commands whose replies have a little over 48 MB.
func withLongReplies(c *nodetest.Conn) [][]string {
	for i := range 48 {
		value := fmt.Sprintf("%0*d", megabyte/2, i) + strings.Repeat("x", megabyte/2)
		c.Do("RPUSH", "list", value)
		c.Do("HSET", "hash", strconv.Itoa(i), value)
		c.Do("XADD", "stream", "*", "field", value)
	}
	c.Do("SETRANGE", "huge", strconv.Itoa(48*megabyte), "x")
	c.Do("SETRANGE", "string", strconv.Itoa(megabyte), "x")
	return [][]string{
		{"LRANGE", "list", "0", "-1"}, {"HSCAN", "hash", "0", "COUNT", "1000"}, {"XREAD", "STREAMS", "stream", "0"},
		{"HRANDFIELD", "hash", "-48", "WITHVALUES"}, {"GET", "huge"}, strings.Fields("MGET" + strings.Repeat(" string", 48)),
	}
}

func TestAReplyCostsNoMoreThanItsSize(t *testing.T) {
	n := nodetest.Start(t)
	for _, command := range withLongReplies(n.Dial()) {
		c := n.Dial()
		allocated := allocatedBy(func() {
			c.Send(command...)
			if _, err := io.CopyN(io.Discard, c.Conn, 48*megabyte); err != nil {
				t.Error(err)
			}
		})
		if allocated > 58*megabyte {
			t.Errorf("%s allocated %d MB", command[0], allocated/megabyte)
		}
	}
}

func TestALimitHoldsWhileAReplyIsBuilt(t *testing.T) {
	n := nodetest.Start(t)
	control := n.Dial()
	commands := withLongReplies(control)
	for _, limits := range [][2]string{{"normal 4mb 0 0", "0"}, {"normal 0 0 0", "4mb"}} {
		control.Do("CONFIG", "SET", "client-output-buffer-limit", limits[0], "maxmemory-clients", limits[1])
		for _, command := range commands {
			c := n.Dial()
			var err error
			allocated := allocatedBy(func() {
				c.Send(command...)
				_, err = c.TryReceive()
			})
			if err == nil || allocated > 12*megabyte {
				t.Errorf("%s under %q allocated %d MB, and ended with %v", command[0], limits, allocated/megabyte, err)
			}
		}
	}
	awaitInfo(control, "evicted_clients:6", "client_output_buffer_limit_disconnections:6")
}

func TestATransactionIsWholeAlthoughItsReplyPassesTheLimit(t *testing.T) {
	n := nodetest.Start(t, "--client-output-buffer-limit", "normal 1mb 0 0")
	c := n.Dial()
	c.Do("SETRANGE", "string", strconv.Itoa(8*megabyte), "x")
	c.Do("RPUSH", "list", strings.Repeat("x", 8*megabyte))
	c.SendRaw([]byte("MULTI\nGETDEL string\nLPOP list 5\nSET done 1\nEXEC\n"))
	_, _ = io.Copy(io.Discard, c.Conn)
	n.Dial().Expect("KEYS *", `["done"]`)
}

func TestALongTransactionTakesLessThanInRedis(t *testing.T) {
	const commands, bytesInRedis = 200_000, 120
	d := newDirect(t, nodetest.Start(t))
	var input []byte
	for i := range 1000 {
		input = resp.AppendCommand(input, "INCRBY", fmt.Sprint("counter:", i), "1")
	}
	d.serve("MULTI\n")
	var reply []byte
	allocated := allocatedBy(func() {
		for range commands / 1000 {
			d.worker.Serve(d.client, input)
		}
		_, reply, _ = d.worker.Serve(d.client, []byte("EXEC\n"))
	})
	if !strings.HasPrefix(string(reply), "*200000\r\n:1\r\n") || d.serve("GET counter:999\n") != "$3\r\n200\r\n" || allocated > commands*bytesInRedis && !testproc.Race {
		t.Errorf("%d bytes for a command, and the reply %.20q", allocated/commands, reply)
	}
}

func TestAClientIsEvictedForWhateverItHolds(t *testing.T) {
	long := strings.Repeat("x", 4000)
	repeat := func(format string) (requests []byte) {
		for i := range 2000 {
			requests = resp.AppendCommand(requests, strings.Fields(fmt.Sprintf(format, fmt.Sprintf("%05d", i)+long[:3000]))...)
		}
		return requests
	}
	for name, requests := range map[string][]byte{
		"part of a request": []byte("*2\r\n$4\r\nECHO\r\n$9000000\r\n" + strings.Repeat(long, 1000)),
		"a transaction":     append([]byte("MULTI\n"), repeat("GET %s")...),
		"watched keys":      repeat("WATCH %s"),
		"subscriptions":     repeat("PSUBSCRIBE %s"),
		"prefixes":          repeat("CLIENT TRACKING ON BCAST PREFIX %s"),
		"unread replies":    []byte("SETRANGE k 100000 x\n" + strings.Repeat("GET k\n", 400)),
		"unread messages":   []byte("SUBSCRIBE news\n"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := nodetest.Start(t, "--maxmemory", "200mb", "--maxmemory-clients", "1%")
			control, spared, victim := n.Dial(), n.Dial(), n.Dial()
			control.Expect("CONFIG GET maxmemory-clients", `["maxmemory-clients" "1%"]`)
			spared.Expect("CLIENT NO-EVICT ON", "OK")
			spared.Do("CLIENT", "SETNAME", "spared")
			spared.SendRaw(requests)
			_, _ = victim.Write(requests) // it may be closed halfway
			if name == "unread messages" {
				control.Await("PUBSUB NUMSUB news", "2")
				for range 5000 {
					control.Do("PUBLISH", "news", long)
				}
			}
			awaitInfo(control, "evicted_clients:1", "connected_clients:2")
			control.Await("CLIENT LIST", "name=spared")
			_ = spared.Close()
			awaitInfo(control, "connected_clients:1", "pubsub_clients:0", fmt.Sprint("mem_clients_normal:", engine.IdleClientBytes))
		})
	}
}

func TestALowerLimitEvictsTheLargestClientsUntilTheRestFit(t *testing.T) {
	n := nodetest.Start(t)
	control := n.Dial()
	var clients []*nodetest.Conn
	for _, megabytes := range []int{2, 4, 1, 3} {
		c := n.Dial()
		c.Do("MULTI")
		c.Do("ECHO", strings.Repeat("x", megabytes*megabyte))
		clients = append(clients, c)
	}
	control.Expect("CONFIG SET maxmemory-clients 4mb", "OK")
	for i, survives := range []bool{true, false, true, false} {
		_, _ = clients[i].Write([]byte("DISCARD\n"))
		if _, err := clients[i].TryReceive(); (err == nil) != survives {
			t.Errorf("client %d ended with %v", i, err)
		}
	}
}

func TestStalledReadersShareOneBacklogUnderMaxmemory(t *testing.T) {
	const readers, each = 10, 300
	n := nodetest.Start(t, "--maxmemory", "64mb")
	n.Dial().Do("SETRANGE", "k", "99999", "x")
	var clients []*nodetest.Conn
	for range readers {
		c := n.Dial()
		c.SendRaw([]byte(strings.Repeat("GET k\n", each)))
		clients = append(clients, c)
	}
	for _, c := range clients {
		for range each {
			if held := n.Engine.Census.HeldBytes(); held > 28*megabyte {
				t.Fatalf("the clients hold %d MB", held/megabyte)
			}
			if got := len(c.Receive().Text); got != 100_000 {
				t.Fatalf("a reply of %d bytes", got)
			}
		}
	}
}

func TestAWriteRunsOnlyTheWaitersThatItCanServe(t *testing.T) {
	const waiters = 300
	n := nodetest.Start(t)
	writer := newDirect(t, n)
	writer.serve("XGROUP CREATE s g $ MKSTREAM\nXGROUP CREATE s h $\n")
	var all []*direct
	for i := range waiters {
		for _, wait := range []string{"XREADGROUP GROUP g c%d BLOCK 0 STREAMS s >\n", "XREADGROUP GROUP h c%d BLOCK 0 STREAMS s >\n", "XREAD COUNT %d BLOCK 0 STREAMS s 99999999999999\n"} {
			d := newDirect(t, n)
			d.serve(fmt.Sprintf(wait, i))
			all = append(all, d)
		}
	}
	// Each waiter that is run allocates.
	if allocs := testing.AllocsPerRun(9, func() { writer.serve("XADD s * f v\n") }); allocs > 60 {
		t.Errorf("%v allocations", allocs)
	}
	for i, d := range all {
		if served := d.wakes.Load() > 0; served != (i < 30 && i%3 != 2) {
			t.Errorf("waiter %d served: %v", i, served)
		}
	}
	writer.serve("XGROUP DESTROY s h\n")
	if reply := all[len(all)-2].serve(""); !strings.HasPrefix(reply, "-NOGROUP") {
		t.Errorf("the last consumer of a destroyed group got %q", reply)
	}
}

func TestLargeValuesKeepTheirPlaceAmongReplies(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes", "--appendfsync", "always")
	c := n.Dial()
	for _, size := range []int{70_000, 9 * megabyte} {
		value := strings.Repeat("0123456789", size/10)
		c.Do("SET", "k", value)
		c.SendRaw([]byte(strings.Repeat("PING\nGET k\nGETRANGE k 1 -1\nCLIENT REPLY SKIP\nGET k\nSET other 1\nGET k\n", 2)))
		for range 2 {
			for i, want := range []string{"PONG", value, value[1:], "OK", value} {
				if got := c.Receive().Text; got != want {
					t.Fatalf("reply %d has %d bytes, and starts %.20q", i, len(got), got)
				}
			}
		}
	}
}

func TestAValueThatTheSocketTakesIsNotCopied(t *testing.T) {
	n := nodetest.Start(t)
	n.Dial().Do("SETRANGE", "k", "99999", "x")
	socket := new(hungrySocket)
	worker := n.Engine.NewWorker()
	defer worker.Close()
	client := n.Engine.NewClient(socket, connection.Origin{})
	defer worker.Disconnect(client)
	if _, output, _ := worker.Serve(client, []byte("GET k\nPING\n")); string(output) != "+PONG\r\n" || socket.taken != len("$100000\r\n\r\n")+100_000 {
		t.Errorf("the socket took %d bytes, and %.20q was left", socket.taken, output)
	}
}

type hungrySocket struct{ taken int }

func (*hungrySocket) Wake()                {}
func (s *hungrySocket) Queue(piece []byte) { s.TrySend(piece) }

func (s *hungrySocket) TrySend(parts ...[]byte) int {
	n := len(slices.Concat(parts...))
	s.taken += n
	return n
}
