package stringcmd_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// Replies and keyspace events are covered by the transcripts.

func TestJournalNeedsNoClockAndNoArithmetic(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, step := range [][2]string{
		{"SET k 1", "SET k 1"},
		{"SET k 2 NX EX 100", ""},
		{"SET k 2 XX GET EX 100", "SET k 2 PXAT <expiry>"},
		{"SETEX k 200 3", "SET k 3 PXAT <expiry>"},
		{"PSETEX k 300000 4", "SET k 4 PXAT <expiry>"},
		{"INCRBYFLOAT k 0.5", "SET k 4.5 KEEPTTL"},
		{"INCR k", ""},
		{"GETEX k", ""},
		{"GETEX k EX 400", "PEXPIREAT k <expiry>"},
		{"GETEX k PERSIST", "PERSIST k"},
		{"GETEX k PERSIST", ""},
		{"GETSET k 5", "SET k 5"},
		{"MSETNX j 1 k 1", ""},
		{"GETEX k PXAT 1", "DEL k"},
		{"APPEND k x", "APPEND k x"},
		{"GETDEL k", "DEL k"},
		{"GETDEL k", ""},
	} {
		got := n.Effects(c, step[0])
		if want := strings.ReplaceAll(step[1], "<expiry>", c.Do("PEXPIRETIME", "k").String()); got != want {
			t.Errorf("%s journals %q, want %q", step[0], got, want)
		}
	}
}

type idleTransport struct{}

func (idleTransport) Wake() {}

func TestCommonCommandsDoNotAllocate(t *testing.T) {
	n := nodetest.Start(t)
	worker, client := n.Engine.NewWorker(), n.Engine.NewClient(idleTransport{}, connection.Origin{Local: true})
	for request, want := range map[string]string{
		"SET k v":           "+OK\r\n",
		"SET j v XX EX 100": "+OK\r\n",
		"GET k":             "$1\r\nv\r\n",
		"GET absent":        "$-1\r\n",
		"MGET k absent":     "*2\r\n$1\r\nv\r\n$-1\r\n",
		"INCRBY n 0":        ":0\r\n",
	} {
		n.Dial().Expect("MSET k v j v", "OK")
		input := resp.AppendCommand(nil, strings.Fields(request)...)
		var output []byte
		allocations := testing.AllocsPerRun(200, func() { _, output, _ = worker.Serve(client, input) })
		if allocations != 0 || string(output) != want {
			t.Errorf("%s: %v allocations and the reply %q", request, allocations, output)
		}
	}
}

func TestLCSIsBoundedUnderAnySetting(t *testing.T) {
	c := nodetest.Start(t, "--proto-max-bulk-len", "2147483647").Dial()
	c.Expect("SETRANGE long 100000 x", "100001")
	if reply := c.Do("LCS", "long", "long").String(); !strings.HasPrefix(reply, "-ERR Insufficient memory") {
		t.Errorf("got %.80s", reply)
	}
	c.Expect(fmt.Sprint("SETRANGE long ", 1<<31, " x"), "-"+string(engine.ErrTooLong))
}
