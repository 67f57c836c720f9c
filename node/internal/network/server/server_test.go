package server_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

type starter func(t testing.TB, args ...string) *nodetest.Node

// overEachTransport holds plain and TLS connections to the same behaviour.
func overEachTransport(t *testing.T, test func(*testing.T, starter)) {
	t.Run("plain", func(t *testing.T) { test(t, nodetest.Start) })
	t.Run("TLS", func(t *testing.T) {
		test(t, func(t testing.TB, args ...string) *nodetest.Node {
			return nodetest.Start(t, nodetest.OnlyTLS(nodetest.Certificates(t), args...)...)
		})
	})
}

func expectClosed(t *testing.T, c *nodetest.Conn) {
	t.Helper()
	if reply, err := c.TryReceive(); err == nil || os.IsTimeout(err) {
		t.Errorf("the connection is still open: %.80v, %v", reply, err)
	}
}

func closeWrite(t *testing.T, c *nodetest.Conn) {
	t.Helper()
	if err := c.Conn.(interface{ CloseWrite() error }).CloseWrite(); err != nil {
		t.Fatal(err)
	}
}

func TestServesEveryKindOfAddress(t *testing.T) {
	n := nodetest.Start(t, "--bind", "127.0.0.1 -::1", "--unixsocket", "s", "--unixsocketperm", "600")
	for _, addr := range n.Server.Addrs() {
		nodetest.Dial(t, addr.Network(), addr.String()).Expect("PING", "PONG")
	}
	if info, err := os.Stat(filepath.Join(n.Dir, "s")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket is %v, %v", info, err)
	}
}

func TestUnixSocketReplacesNothingElse(t *testing.T) {
	n := nodetest.Start(t)
	precious := filepath.Join(n.Dir, "precious")
	if err := os.WriteFile(precious, []byte("data"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := n.TryRestart("--unixsocket", precious); err == nil || !strings.Contains(err.Error(), "is not a socket") {
		t.Errorf("got %v", err)
	}
	if content, _ := os.ReadFile(precious); string(content) != "data" {
		t.Errorf("the file now holds %q", content)
	}
}

func TestPipelineCutAnywhere(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		c := start(t).Dial()
		var pipeline []byte
		for i := range 3000 {
			pipeline = resp.AppendCommand(pipeline, "SET", "k", strings.Repeat("v", i%300)+strconv.Itoa(i))
			pipeline = append(pipeline, "GET k\r\n\r\n"...)
		}
		go func() {
			for size := 1; len(pipeline) > 0; size = size*7%5003 + 1 {
				size = min(size, len(pipeline))
				c.SendRaw(pipeline[:size])
				pipeline = pipeline[size:]
			}
		}()
		for i := range 3000 {
			if set, get := c.Receive(), c.Receive(); set.Text != "OK" || get.Text != strings.Repeat("v", i%300)+strconv.Itoa(i) {
				t.Fatalf("request %d: got %v and %v", i, set, get)
			}
		}
	})
}

func TestProtocolErrorClosesOnlyThatConnection(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		n := start(t)
		good, bad := n.Dial(), n.Dial()
		bad.SendRaw([]byte("SET k v\r\n*1\r\n$x\r\nSET k later\r\n"))
		if first, second := bad.Receive(), bad.Receive(); first.Text != "OK" || second.Text != "ERR Protocol error: invalid bulk length" {
			t.Errorf("got %v and %v", first, second)
		}
		expectClosed(t, bad)
		good.Expect("GET k", `"v"`)
	})
}

func TestHTTPRequestRunsNothing(t *testing.T) {
	n := nodetest.Start(t)
	browser := n.Dial()
	browser.SendRaw([]byte("POST / HTTP/1.1\r\n\r\nSET k v\r\n"))
	expectClosed(t, browser)
	n.Dial().Expect("GET k", "nil")
}

func TestLargeValueIsCopiedABoundedNumberOfTimes(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		const size = 32 << 20
		c := start(t).Dial()
		value := strings.Repeat("0123456789abcdef", size/16)
		request := resp.AppendCommand(nil, "SET", "big", value)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c.SendRaw(request)
		c.Receive()
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 4*size {
			t.Errorf("receiving %d bytes allocated %d", size, allocated)
		}
		if got := c.Do("GET", "big"); got.Text != value {
			t.Errorf("got %d bytes back", len(got.Text))
		}
	})
}

func TestHalfClosedClientGetsItsReplies(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		const gets, size = 40, 1 << 20
		c := start(t).Dial()
		c.Do("SET", "k", strings.Repeat("v", size))
		c.SendRaw([]byte(strings.Repeat("GET k\r\n", gets) + "*2\r\n$3\r\nDEL"))
		closeWrite(t, c)
		for i := range gets {
			if got := c.Receive(); len(got.Text) != size {
				t.Fatalf("reply %d is %.80v", i, got)
			}
		}
		expectClosed(t, c)
	})
}

func TestClientThatNeverReadsIsHeldBack(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		n := start(t, "--event-loops", "1")
		deaf, other := n.Dial(), n.Dial()
		other.Do("SET", "k", strings.Repeat("v", 1<<20))
		deaf.SendRaw([]byte(strings.Repeat("GET k\r\n", 10_000) + "SET reached 1\r\n"))
		pending := func() (bytes int64) {
			for _, client := range n.Engine.Clients() {
				bytes += client.OutputBytes.Load()
			}
			return bytes
		}
		testproc.Eventually(t, func() error {
			if pending() <= 4<<20 { // the kernel may take some of the 16 MB after the client is held
				return fmt.Errorf("%d bytes are pending", pending())
			}
			return nil
		})
		for range 200 {
			other.Expect("GET reached", "nil")
		}
		if pending() > 18<<20 {
			t.Errorf("%d bytes are pending", pending())
		}
	})
}

func TestLimitsCloseTheConnection(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		gets := strings.Repeat("GET k\r\n", 500)
		for name, tc := range map[string]struct{ setting, value, input string }{
			"declared input": {"client-query-buffer-limit", "1mb", "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$2000000\r\n"},
			"blocked input":  {"client-query-buffer-limit", "1mb", "BLPOP q 0\r\n" + strings.Repeat("PING\r\n", 200_000)},
			"queued input":   {"client-query-buffer-limit", "1mb", "MULTI\r\n" + strings.Repeat("PING\r\n", 50_000)},
			"hard output":    {"client-output-buffer-limit", "normal 2mb 0 0", gets},
			"soft output":    {"client-output-buffer-limit", "normal 0 1mb 1", gets},
			"idle":           {"timeout", "1", ""},
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				n := start(t, "--"+tc.setting, tc.value)
				c := n.Dial()
				c.Do("SET", "k", strings.Repeat("v", 100_000))
				_, _ = c.Write([]byte(tc.input)) // the node may hang up first
				testproc.Eventually(t, func() error {
					if len(n.Engine.Clients()) > 0 {
						return fmt.Errorf("the client is still connected")
					}
					return nil
				})
			})
		}
	})
}

func TestStrangersMaySendLittle(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		n := start(t, "--requirepass", "secret")
		stranger := n.Dial()
		stranger.Expect("GET k", "-NOAUTH Authentication required.")
		stranger.SendRaw([]byte("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$20000\r\n"))
		if got := stranger.Receive(); got.Text != "ERR Protocol error: unauthenticated bulk length" {
			t.Errorf("got %v", got)
		}
		friend := n.Dial()
		friend.SendRaw(resp.AppendCommand([]byte("AUTH secret\r\n"), "SET", "k", strings.Repeat("v", 20_000)))
		if auth, set := friend.Receive(), friend.Receive(); auth.Text != "OK" || set.Text != "OK" {
			t.Errorf("got %v and %v", auth, set)
		}
	})
}

func TestMaxClients(t *testing.T) {
	overEachTransport(t, func(t *testing.T, start starter) {
		n := start(t, "--maxclients", "1")
		first := n.Dial()
		first.Expect("PING", "PONG")
		second := n.Dial()
		if got := second.Receive(); got.Text != "ERR max number of clients reached" {
			t.Errorf("got %v", got)
		}
		first.Close()
		testproc.Eventually(t, func() error {
			next := n.Dial()
			_, _ = next.Write([]byte("PING\r\n")) // the node may hang up first
			reply, err := next.TryReceive()
			if err != nil {
				return err
			}
			return reply.Err()
		})
	})
}

func TestRepliesSentInBurstsKeepTheirOrder(t *testing.T) {
	n := nodetest.Start(t, "--event-loops", "1")
	var conns []*nodetest.Conn
	for range 40 {
		conns = append(conns, n.Dial())
	}
	for round := range 20 {
		// The loop finds them all ready at once.
		n.Engine.Exclusively(func() {
			for i, c := range conns {
				c.Send("ECHO", fmt.Sprint("first ", round, i))
			}
		})
		for i, c := range conns {
			c.Send("ECHO", fmt.Sprint("second ", round, i))
			if round == 19 {
				c.Send("QUIT")
			}
		}
		for i, c := range conns {
			if got, want := c.Receive().Text+c.Receive().Text, fmt.Sprint("first ", round, i, "second ", round, i); got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
	for _, c := range conns {
		if got := c.Receive().Text; got != "OK" {
			t.Fatalf("QUIT gave %q", got)
		}
	}
}
