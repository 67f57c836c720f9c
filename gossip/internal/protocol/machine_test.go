package protocol

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// Whole clusters are tested in the simulator. These tests need two nodes, or
// messages that no node would send.

func newMachine(seed uint64, state State) *Machine {
	settings := Settings{Address: wire.Address{Port: 7000, BusPort: 17000}, NodeTimeout: time.Second, Priority: 1, AllowMigration: true}
	return New(0, state, settings, Status{}, rand.New(rand.NewPCG(seed, 0)))
}

func deliver(t testing.TB, to *Machine, data []byte) {
	t.Helper()
	msg, err := wire.Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	to.Step(to.now, msg)
}

// converse passes packets and states both ways until there are none, and returns the packets.
func converse(t testing.TB, a, b *Machine) (said [][]byte) {
	t.Helper()
	for idle := 0; idle < 2; a, b = b, a {
		idle++
		a.Tick(a.now+time.Millisecond, Status{})
		out := a.Output()
		for _, p := range out.Packets {
			deliver(t, b, p.Data)
			idle, said = 0, append(said, p.Data)
		}
		for range out.Exchanges {
			deliver(t, b, a.FullState())
			deliver(t, a, b.FullState())
			idle = 0
		}
	}
	return said
}

func meet(t testing.TB, a, b *Machine, from, to string) [][]byte {
	t.Helper()
	if err := a.Meet(a.now, netip.AddrPortFrom(netip.MustParseAddr(to), 17000), netip.MustParseAddr(from)); err != nil {
		t.Fatal(err)
	}
	return converse(t, a, b)
}

// twoVoters returns two primaries with leases, and what they said on the way.
func twoVoters(t testing.TB) (a, b *Machine, said [][]byte) {
	t.Helper()
	a, b = newMachine(1, State{}), newMachine(2, State{})
	for i, m := range []*Machine{a, b} {
		set := slots.SetOf(slots.Range{First: slots.Slot(i), Last: slots.Slot(i)})
		if err := m.AddSlots(0, &set); err != nil {
			t.Fatal(err)
		}
	}
	said = meet(t, a, b, "10.0.0.1", "10.0.0.2")
	return a, b, append(said, b.FullState())
}

func TestBothSidesLearnTheirAddressFromMeet(t *testing.T) {
	a, b := newMachine(1, State{}), newMachine(2, State{})
	if a.self.Peer.IP.IsValid() || a.self.Public.Host != "" {
		t.Fatalf("a node that has met nobody says %+v", a.self.Record)
	}
	for _, step := range []struct{ from, to, wantA, wantB string }{
		{"127.0.0.1", "127.0.0.1", "127.0.0.1", "127.0.0.1"},
		{"10.0.0.1", "10.0.0.2", "10.0.0.1", "10.0.0.2"},
		{"127.0.0.1", "127.0.0.1", "10.0.0.1", "10.0.0.2"},
	} {
		meet(t, a, b, step.from, step.to)
		if gotA, gotB := b.byID[a.self.ID].Public.Host, a.byID[b.self.ID].Peer.IP.String(); gotA != step.wantA || gotB != step.wantB {
			t.Errorf("%+v: got %s and %s", step, gotA, gotB)
		}
	}
	if a.cluster == 0 || a.cluster != b.cluster {
		t.Errorf("cluster IDs %x and %x", a.cluster, b.cluster)
	}
}

func TestNodeRestoredFromABackupOutbidsItsLaterRecord(t *testing.T) {
	a, b := newMachine(1, State{}), newMachine(2, State{})
	meet(t, a, b, "10.0.0.1", "10.0.0.2")
	backup, set := a.State(), slots.SetOf(slots.Range{First: 5, Last: 9})
	if err := a.AddSlots(a.now, &set); err != nil {
		t.Fatal(err)
	}
	if converse(t, a, b); !b.assigned.Has(5) {
		t.Fatal("the claim did not arrive")
	}
	a = newMachine(3, backup)
	deliver(t, a, b.FullState())
	b.Tick(b.now+5*b.beat(), Status{}) // a repair is due again, which giving up slots takes
	if converse(t, a, b); b.assigned.Has(5) || a.digest != b.digest {
		t.Errorf("the other node still holds %+v", b.byID[a.self.ID].Record)
	}
}

// No message, however odd, may crash a node or make it say something malformed.
func FuzzStep(f *testing.F) {
	_, _, said := twoVoters(f)
	for _, data := range said {
		f.Add(data[:len(data)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		msg, err := wire.Decode(binary.BigEndian.AppendUint32(body[:len(body):len(body)], crc32.ChecksumIEEE(body)))
		if err != nil {
			return
		}
		m, _, _ := twoVoters(t)
		m.Step(m.now, msg)
		for range 5 {
			m.Tick(m.now+400*time.Millisecond, Status{})
		}
		for _, p := range append(m.Output().Packets, Packet{Data: m.FullState()}) {
			if _, err := wire.Decode(p.Data); err != nil {
				t.Fatalf("after %+v: %v", msg, err)
			}
		}
	})
}
