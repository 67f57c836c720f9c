package debugcmd_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEverySubcommandIsGuarded(t *testing.T) {
	n := nodetest.Start(t, "--enable-debug-command", "no")
	c := n.Dial()
	subcommands := n.Engine.Table.Find([]byte("debug")).Children().Commands()
	if len(subcommands) < 10 {
		t.Fatalf("DEBUG has %d subcommands", len(subcommands))
	}
	for _, spec := range subcommands {
		request := []string{"DEBUG", spec.Name}
		for !spec.Accepts(len(request)) {
			request = append(request, "0")
		}
		if reply := c.Do(request...); !strings.HasPrefix(reply.Text, "ERR DEBUG command not allowed") {
			t.Errorf("%v: %s", request, reply)
		}
	}
	n.Restart("--enable-debug-command", "local")
	n.Dial().Expect("DEBUG SLEEP 0", "OK")
}

func TestPopulateIsAnOrdinaryWrite(t *testing.T) {
	n := nodetest.Start(t, "--maxmemory", "4mb")
	c := n.Dial()
	if got, want := n.Effects(c, "DEBUG POPULATE 1"), "SET key:0 value:0"; got != want {
		t.Errorf("journaled %q", got)
	}
	c.Expect("DEBUG POPULATE 1 k 9999999999", "-ERR string exceeds maximum allowed size (proto-max-bulk-len)")
	c.Expect("DEBUG POPULATE 9999999999 k 1000", "-OOM command not allowed when used memory > 'maxmemory'.")
}
