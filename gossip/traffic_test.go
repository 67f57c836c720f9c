package gossip

import (
	"flag"
	"testing"
	"time"

	"github.com/slotd/slotd/slots"
)

var idle = flag.Duration("idle", 0, "how long to measure the idle bus for")

// The simulator holds the protocol to the same limit in every run of the tests.
// This measures it on real sockets.
func TestIdleTrafficAmongFortyPrimaries(t *testing.T) {
	if *idle == 0 {
		t.Skip("give -idle 30s to measure")
	}
	members := make([]*member, 40)
	for i := range members {
		members[i] = newMember(t)
		share := slots.SetOf(slots.Range{First: slots.Slot(i * slots.Count / 40), Last: slots.Slot((i+1)*slots.Count/40 - 1)})
		must(t, members[i].AddSlots(&share))
		must(t, members[i].Meet(members[0].busAddr()))
	}
	awaitServing(t, members...)
	time.Sleep(members[0].config.Settings.NodeTimeout / 3) // the last repairs

	before := make([]uint64, len(members))
	for i, m := range members {
		before[i] = m.Traffic().BytesSent
	}
	time.Sleep(*idle)
	var most uint64
	for i, m := range members {
		most = max(most, m.Traffic().BytesSent-before[i])
	}
	rate := float64(most) / idle.Seconds()
	if t.Logf("the busiest node sends %.0f bytes a second", rate); rate > 4000 {
		t.Error("want at most 4000")
	}
}
