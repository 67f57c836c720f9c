package scriptcmd_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// dawdle takes several times what a script may spend on its loop.
const dawdle = " do local start = os.clock() repeat until os.clock() - start > 0.04 end "

// expect sends a command, whose reply must contain want.
func expect(t *testing.T, c *nodetest.Conn, want string, args ...string) {
	t.Helper()
	c.Send(args...)
	if got := c.Receive().String(); !strings.Contains(got, want) {
		t.Errorf("%.300q: got %.300s, want %s", args, got, want)
	}
}

func receive(t *testing.T, c *nodetest.Conn, want string) {
	t.Helper()
	if got := c.Receive().String(); !strings.Contains(got, want) {
		t.Errorf("got %.300s, want %s", got, want)
	}
}

// eval returns the request that runs a script on keys.
func eval(script string, keys ...string) []string {
	return append([]string{"EVAL", script, strconv.Itoa(len(keys))}, keys...)
}

// awaitSlow waits until a script has left its loop.
func awaitSlow(t *testing.T, n *nodetest.Node) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if len(n.Engine.RunningScripts()) == 0 {
			return errors.New("no slow script is running")
		}
		return nil
	})
}

func startReplica(t *testing.T, port int) *nodetest.Conn {
	t.Helper()
	c := nodetest.Start(t, "--replicaof", "127.0.0.1 "+strconv.Itoa(port)).Dial()
	c.Await("INFO replication", "master_link_status:up")
	return c
}

// library returns one with a function of its own name, which answers with a text.
func library(name, answer string) string {
	return "#!lua name=" + name + "\nredis.register_function{function_name='" + name +
		"', callback=function() return '" + answer + "' end, flags={'no-writes'}}"
}
