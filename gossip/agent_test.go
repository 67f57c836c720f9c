package gossip

import (
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/slots"
)

func TestFragmentedOwnershipConvergesAndSurvivesARestartOfAll(t *testing.T) {
	members := []*member{newMember(t), newMember(t), newMember(t)}
	form(t, members...)
	ids := []string{members[0].id(), members[1].id(), members[2].id()}
	agree := func(m *member) bool {
		view, epochs := m.View(), map[uint64]bool{}
		for slot := range slots.Slot(slots.Count) {
			owner := view.Owner(slot)
			if owner == nil || owner.ID != ids[slot%3] {
				return false
			}
			epochs[owner.ConfigEpoch] = true
		}
		return len(epochs) == 3
	}
	awaitEach(t, "agrees on owners with distinct epochs", members, agree)

	for _, m := range members {
		must(t, m.Close())
	}
	members[0].start()
	if members[0].Leased(time.Now()) {
		t.Error("a restarted primary serves before it has heard from a majority")
	}
	members[1].start()
	members[2].start()
	awaitServing(t, members...)
	awaitEach(t, "remembers the owners", members, agree)
}

func TestALeaseThatEndsWithTheLastSlotOutlastsTheViewThatShowsIt(t *testing.T) {
	a := newMember(t)
	all := slots.SetOf(slots.Range{Last: slots.Count - 1})
	for range 20 {
		must(t, a.AddSlots(&all))
		awaitServing(t, a)
		seen := make(chan *View)
		go func() {
			for a.Leased(time.Now()) {
				runtime.Gosched()
			}
			seen <- a.View()
		}()
		must(t, a.DeleteSlots(&all))
		if view := <-seen; len(view.Self.Slots) > 0 {
			t.Fatal("the lease ended while the view still gave the node its slots")
		}
	}
}

func TestNodesOnDifferentLoopbackAddressesShareAPort(t *testing.T) {
	probe, err := net.Listen("tcp", "127.0.0.2:0")
	if err != nil {
		t.Skip("this machine has only one loopback address")
	}
	probe.Close()
	a := newMember(t)
	b := newMember(t, func(c *Config) {
		c.Bind, c.Port, c.BusPort = []netip.Addr{netip.MustParseAddr("127.0.0.2")}, a.config.Port, a.config.BusPort
		c.Settings.AnnounceHost, c.Settings.AnnouncePort = "192.0.2.9", 30001
	})
	form(t, a, b)
	seen := a.View().Node(b.id())
	if seen.Addr != netip.AddrPortFrom(b.config.Bind[0], b.config.Port) || seen.Host != "192.0.2.9" || seen.Port != 30001 {
		t.Errorf("want the bound address for peers and the announced one for clients, got %+v", seen)
	}
}

func TestGarbageIsDroppedAndCounted(t *testing.T) {
	a, b := newMember(t), newMember(t)
	for i, c := range []struct{ network, data string }{
		{"udp", "hello"},
		{"udp", "\xf4\x05slotd\x08not a message"},
		{"udp", "\xf4\x05slotd\xff"},
		{"tcp", "PING\r\n"},
		{"tcp", "\xf4\x05slotd\x08\xc1\xc1\xc1"},
	} {
		conn, err := net.Dial(c.network, a.busAddr().String())
		must(t, err)
		_, err = conn.Write([]byte(c.data))
		must(t, err)
		conn.Close()
		awaitEach(t, "counts it", []*member{a}, func(m *member) bool { return m.Traffic().Dropped == uint64(i+1) })
	}
	form(t, a, b)
}

func TestFailedStartChangesNoFile(t *testing.T) {
	a := newMember(t)
	config := a.config
	config.File += ".other"
	if _, err := Start(config); err == nil || !strings.Contains(err.Error(), "address already in use") {
		t.Errorf("a busy port: %v", err)
	}
	if _, err := os.Stat(config.File); err == nil {
		t.Error("a busy port left a file behind")
	}

	config.BusPort = uint16(testproc.FreePort(t) + 10000)
	must(t, os.WriteFile(config.File, []byte("\ndamaged\n"), 0o600))
	if _, err := Start(config); err == nil || !strings.Contains(err.Error(), config.File+" line 2: ") {
		t.Errorf("a damaged file: %v", err)
	}
	if text, _ := os.ReadFile(config.File); string(text) != "\ndamaged\n" {
		t.Errorf("the damaged file now holds %q", text)
	}
}

func TestChangeIsHeldBackUntilItIsStored(t *testing.T) {
	a := newMember(t)
	obstacle := a.config.File + ".tmp"
	must(t, os.Mkdir(obstacle, 0o700))
	set := slots.SetOf(slots.Range{First: 1, Last: 1})
	if err := a.AddSlots(&set); err == nil || a.View().Owner(1) != nil {
		t.Fatalf("got error %v and owner %v", err, a.View().Owner(1))
	}
	must(t, os.Remove(obstacle))
	awaitEach(t, "catches up", []*member{a}, func(m *member) bool { return m.View().Owner(1) != nil })
}

// withReplica returns three primaries and a synced replica of the first.
func withReplica(t *testing.T, adjust ...func(*Config)) (primaries []*member, replica *member) {
	primaries = []*member{newMember(t, adjust...), newMember(t, adjust...), newMember(t, adjust...)}
	form(t, primaries...)
	replica, id := newMember(t, adjust...), primaries[0].id()
	must(t, replica.Meet(primaries[0].busAddr()))
	testproc.Eventually(t, func() error { return replica.Replicate(id, false) })
	replica.status.Store(&Status{Offset: 10, Following: id})
	awaitEach(t, "knows the replica", append(primaries, replica), func(m *member) bool {
		n := m.View().Node(replica.id())
		return n != nil && n.Synced && !m.View().Down
	})
	return primaries, replica
}

func TestRefusedConnectionFailsOverWithoutWaitingForTheTimeout(t *testing.T) {
	primaries, replica := withReplica(t, func(c *Config) { c.Settings.NodeTimeout = time.Hour })
	must(t, primaries[0].Close())
	replica.status.Store(&Status{Offset: 10})
	awaitServing(t, replica, primaries[1], primaries[2])

	primaries[0].start()
	awaitEach(t, "follows its successor", primaries[:1], func(m *member) bool { return m.View().Self.PrimaryID == replica.id() })
}

func TestStalledPrimaryIsReplaced(t *testing.T) {
	primaries, replica := withReplica(t, func(c *Config) { c.Settings.NodeTimeout = 500 * time.Millisecond })
	primaries[0].status.Store(&Status{Stalled: true})
	awaitServing(t, replica)
	if primaries[0].Leased(time.Now()) {
		t.Error("the stalled primary still holds its lease")
	}
}
