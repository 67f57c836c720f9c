package command_test

import (
	"bytes"
	"runtime"
	"strings"
	"testing"
	"weak"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/nodetest"
)

func TestAWorkerLetsGoOfALargeRequest(t *testing.T) {
	value := strings.Repeat("v", 1<<20)
	for _, request := range [][]string{
		{"SET", "k", value},
		{"MSET", "a", value, "b", "v"},
		{"HSET", "h", value, "v"},
		{"EVAL", "return redis.call('SET', KEYS[1], ARGV[1])", "1", "k", value},
	} {
		d := newDirect(t, nodetest.Start(t))
		input := resp.AppendCommand(nil, request...)
		held := weak.Make(&input[0])
		if consumed, output, _ := d.worker.Serve(d.client, input); consumed != len(input) || output[0] == '-' {
			t.Fatalf("%s: %d bytes gave %q", request[0], consumed, output)
		}
		if runtime.GC(); held.Value() != nil {
			t.Errorf("%s: the input cannot be collected", request[0])
		}
	}
}

func TestAGroupsHistoryEndsBeforeItsReplyIsTooLarge(t *testing.T) {
	const entryBytes, entries, reads = 1 << 20, 32, 20 // 640 MB in all
	d := newDirect(t, nodetest.Start(t))
	d.serve("XGROUP CREATE s g 0 MKSTREAM\r\n")
	for range entries {
		d.serve(string(resp.AppendCommand(nil, "XADD", "s", "*", "field", strings.Repeat("v", entryBytes))))
	}
	d.serve("XREADGROUP GROUP g c STREAMS s >\r\n")
	request := "XREADGROUP GROUP g c STREAMS" + strings.Repeat(" s", reads) + strings.Repeat(" 0", reads) + "\r\n"
	_, output, _ := d.worker.Serve(d.client, []byte(request))
	// The limit is 512 MB, after which each read still gets one entry.
	if got, want := bytes.Count(output, []byte("field")), 512+reads-512/entries; got != want {
		t.Errorf("got %d entries, want %d", got, want)
	}
}
