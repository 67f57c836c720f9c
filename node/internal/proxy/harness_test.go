package proxy_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// startProxied starts three primaries, which have the keys "b", "c" and "a", behind a proxy with one loop.
func startProxied(t *testing.T, proxyArgs ...string) (proxy *nodetest.Node, nodes []*nodetest.Node) {
	t.Helper()
	t.Parallel()
	nodes = nodetest.StartCluster(t, 3, "--cluster-require-full-coverage", "no")
	return startProxy(t, nodes[0].Addr(), proxyArgs...), nodes
}

func startProxy(t *testing.T, seed string, args ...string) *nodetest.Node {
	t.Helper()
	return nodetest.Start(t, append([]string{"--proxy", seed, "--event-loops", "1"}, args...)...)
}

// sendAll writes commands, whose words are separated by spaces, in one piece.
func sendAll(c *nodetest.Conn, commands ...string) {
	var batch []byte
	for _, command := range commands {
		batch = resp.AppendCommand(batch, strings.Fields(command)...)
	}
	c.SendRaw(batch)
}

// expectNext checks how the next replies start.
func expectNext(t *testing.T, c *nodetest.Conn, wants ...string) {
	t.Helper()
	for i, want := range wants {
		if got := c.Receive().String(); !strings.HasPrefix(got, want) {
			t.Errorf("reply %d is %.300s, want %s", i+1, got, want)
		}
	}
}

func expectError(t *testing.T, c *nodetest.Conn, command, want string) {
	t.Helper()
	sendAll(c, command)
	expectNext(t, c, "-"+want)
}

func infoNumber(t *testing.T, c *nodetest.Conn, field string) int {
	t.Helper()
	report := c.Do("INFO").Text
	match := regexp.MustCompile(`\n` + field + `:(\d+)`).FindStringSubmatch(report)
	if match == nil {
		t.Fatalf("INFO lacks %s: %s", field, report)
	}
	n, _ := strconv.Atoi(match[1])
	return n
}

// moveSlotOf gives the slot of a key that does not exist to another primary.
func moveSlotOf(t *testing.T, key string, from, to *nodetest.Node) {
	t.Helper()
	slot := from.Dial().Do("CLUSTER", "KEYSLOT", key).Text
	to.Dial().Expect("CLUSTER SETSLOT "+slot+" IMPORTING "+from.ID(), "OK")
	to.Dial().Expect("CLUSTER SETSLOT "+slot+" NODE "+to.ID(), "OK")
	from.Dial().Await("EXISTS "+key, "MOVED")
}

func awaitClosed(t *testing.T, c *nodetest.Conn) {
	t.Helper()
	for {
		if _, err := c.TryReceive(); err != nil {
			if strings.Contains(err.Error(), "timeout") {
				t.Error("the proxy has not hung up")
			}
			return
		}
	}
}

func awaitAtLeast(t *testing.T, want int, get func() int) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if got := get(); got < want {
			return fmt.Errorf("got %d, want %d", got, want)
		}
		return nil
	})
}
