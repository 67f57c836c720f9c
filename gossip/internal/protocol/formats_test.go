package protocol

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

func TestOnlyAnEarlierReleaseStripsARecord(t *testing.T) {
	for flags, keepsList := range map[wire.Flags]bool{wire.Extensible: true, 0: false} {
		primary := &wire.Record{ID: wire.ID{1}, Shard: wire.ID{1}, Version: 1, Extension: wire.Extension{Extended: true, InSync: &wire.InSync{Serial: 1}}}
		self := &wire.Record{ID: wire.ID{2}, Shard: primary.Shard, Primary: primary.ID}
		m := New(1, State{Self: self.ID, Cluster: 1, Records: []*wire.Record{primary, self}},
			Settings{NodeTimeout: time.Minute}, Status{}, rand.New(rand.NewPCG(1, 1)))
		newer := primary.Stripped()
		newer.Version++
		header := wire.Header{Kind: wire.Update, Flags: flags, Cluster: 1, From: primary.ID, To: self.ID.Tag()}
		if !m.Step(2, &wire.Message{Header: header, Records: []*wire.Record{newer}}) {
			t.Fatal("the update was refused")
		}
		if kept := m.byID[primary.ID].InSync != nil; kept != keepsList {
			t.Errorf("from a sender with flags %#x, the in-sync list is kept: %v", flags, kept)
		}
	}
}
