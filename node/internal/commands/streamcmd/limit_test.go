package streamcmd_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

type noSocket struct{}

func (noSocket) Wake() {}

func TestAGroupsHistoryEndsBeforeItsReplyIsTooLarge(t *testing.T) {
	const entryBytes, entries, reads = 1 << 20, 32, 20 // 640 MB in all
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("XGROUP CREATE s g 0 MKSTREAM", "OK")
	for range entries {
		c.Do("XADD", "s", "*", "field", strings.Repeat("v", entryBytes))
	}
	c.Do("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", ">")

	worker, client := n.Engine.NewWorker(), n.Engine.NewClient(noSocket{}, connection.Origin{})
	defer worker.Close()
	defer worker.Disconnect(client)
	request := "XREADGROUP GROUP g c STREAMS" + strings.Repeat(" s", reads) + strings.Repeat(" 0", reads) + "\r\n"
	_, output, _ := worker.Serve(client, []byte(request))
	// The limit is 512 MB, after which each read still gets one entry.
	if got, want := bytes.Count(output, []byte("field")), 512+reads-512/entries; got != want {
		t.Errorf("got %d entries, want %d", got, want)
	}
}
