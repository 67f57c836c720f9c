package protocol

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

func TestOthersHearOfDeletedSlotsOnlyIfTheyStayDeleted(t *testing.T) {
	addr := wire.Address{IP: netip.MustParseAddr("192.0.2.1"), Port: 7000, BusPort: 17000}
	self := &wire.Record{ID: wire.ID{1}, Shard: wire.ID{1}, ConfigEpoch: 1, Slots: []slots.Range{{First: 0, Last: 9}}}
	other := &wire.Record{ID: wire.ID{2}, Shard: wire.ID{2}, Peer: addr}
	m := New(1, State{Self: self.ID, Cluster: 1, Records: []*wire.Record{self, other}},
		Settings{NodeTimeout: time.Minute}, Status{}, rand.New(rand.NewPCG(1, 1)))
	announcesGap := func() (gap bool) {
		for _, p := range m.Output().Packets {
			msg, err := wire.Decode(p.Data)
			if err != nil {
				t.Fatal(err)
			}
			gap = gap || len(msg.Records) > 0 && !includes(msg.Records[0].Slots, 5)
		}
		return gap
	}
	five := slots.SetOf(slots.Range{First: 5, Last: 5})
	if m.DeleteSlots(2, &five) != nil || m.AddSlots(3, &five) != nil || announcesGap() {
		t.Error("a slot that was deleted and added again was refused, or announced as missing")
	}
	if err := m.DeleteSlots(4, &five); err != nil {
		t.Fatal(err)
	}
	if m.Tick(4+unassignDelay, Status{}); !announcesGap() {
		t.Error("a deleted slot was never announced")
	}
}
