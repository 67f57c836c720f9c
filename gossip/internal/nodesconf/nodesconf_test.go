package nodesconf

import (
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
)

func formatOne(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("../../../testdata/nodesconf/format-1.conf")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func start(state protocol.State, settings protocol.Settings) *protocol.Machine {
	settings.NodeTimeout = time.Second
	return protocol.New(0, state, settings, protocol.Status{Loading: true}, rand.New(rand.NewPCG(1, 1)))
}

func TestFormatOneIsReadAndWrittenBack(t *testing.T) {
	text := formatOne(t)
	contents, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	self := contents.Records[0]
	if self.ID != contents.Self || self.Peer.Bus() != netip.MustParseAddrPort("10.0.0.1:17000") || self.Public.Host != "192.0.2.1" {
		t.Errorf("own record: %+v", self)
	}
	members := start(contents.State, protocol.Settings{Address: self.Peer, Announce: self.Public, Priority: 100}).Snapshot().Members
	members[0].Record = self // the start has added an extension
	if got := string(Format(&contents.State, members, time.Time{})); got != text {
		t.Errorf("got\n%s\nwant\n%s", got, text)
	}
}

func TestDamageIsReportedWithItsLine(t *testing.T) {
	a, b := strings.Repeat("a", 40), strings.Repeat("b", 40)
	for _, c := range []struct{ from, to, want string }{
		{"102-7999", "102-20000", "line 2: slot 20000 is out of range (0-16383)"},
		{"102-7999", "[5->-" + a, "line 2: " + `"[5->-` + a + `" is not a slot in migration`},
		{b + " 2001", a + " 2001", "line 2: node " + a + " is listed twice"},
		{b + " 2001", "bb 2001", `line 2: "bb" is not an ID`},
		{":7002@17002", "7002", `line 3: "7002" is not an address`},
		{":7002@", ":70002@", `line 3: "70002" is not a number from 0 to 65535`},
		{"slave,nofailover", "slave,odd", `line 3: "odd" is not a flag`},
		{"slave,nofailover", "slave,myself", "line 3: a second node"},
		{"5 disconnected\n", "5 disconnected 7\n", "cannot own slots"},
		{"5 disconnected\n", "5\n", "line 3: a node's line has at least 8 fields, not 7"},
		{"myself,", "", `without a node flagged "myself"`},
		{"format 1", "format 2", "line 4: format: this version of slotd reads 1, not 2"},
		{"peer 10.0.0.1", "peer ten", `line 5: peer: "ten" is not an IP address`},
		{" count 1", "", "line 8: count: missing"},
		{"lastVoteEpoch 6", "lastVoteEpoch -1", `line 10: lastVoteEpoch: "-1" is not a number`},
		{"vars currentEpoch 6 lastVoteEpoch 6\n", "", `line 9: the file ends without its "vars currentEpoch" line`},
	} {
		if _, err := Parse(strings.Replace(formatOne(t), c.from, c.to, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q for %q: got %v, want %q", c.to, c.from, err, c.want)
		}
	}
}

func TestWhatOldReleasesOfRedisWroteIsRead(t *testing.T) {
	a, b, c := strings.Repeat("a", 40), strings.Repeat("b", 40), strings.Repeat("c", 40)
	nodes := a + " 127.0.0.1:7000 myself,master - 0 0 3 connected 0-16383\n" +
		b + " :0 slave,fail,noaddr " + a + " 0 0 1 disconnected\n" +
		c + " 127.0.0.1:7002@17002 slave " + a + " 0 0 1 connected 5-9\n"
	for _, vars := range []string{"", "vars currentEpoch 2 last_vote_epoch 1\n"} {
		contents, err := Parse(nodes + vars)
		if err != nil {
			t.Fatal(err)
		}
		self, lost, demoted := contents.Records[0], contents.Records[1], contents.Records[2]
		if self.Peer.BusPort != 17000 || contents.CurrentEpoch != 3 || lost.Synced || demoted.Slots != nil {
			t.Errorf("epoch %d, and records %+v %+v %+v", contents.CurrentEpoch, self, lost, demoted)
		}
		for range 2 { // and again from slotd's own file
			members := start(contents.State, protocol.Settings{Address: self.Peer, Announce: self.Public}).Snapshot().Members
			text := string(Format(&contents.State, members, time.Time{}))
			if contents, err = Parse(text); err != nil || !strings.Contains(text, " slave,fail,noaddr "+a) {
				t.Fatalf("%v in:\n%s", err, text)
			}
		}
	}
}

func TestFileWithoutShardIDsKeepsReplicasWithTheirPrimary(t *testing.T) {
	a, b := strings.Repeat("a", 40), strings.Repeat("b", 40)
	contents, err := Parse(b + " 127.0.0.1:7001@17001 myself,slave " + a + " 0 0 1 connected\n" +
		a + " 127.0.0.1:7000@17000 master - 0 0 1 connected 0-16383\nvars currentEpoch 1 lastVoteEpoch 0\n")
	if err != nil {
		t.Fatal(err)
	}
	if shard := contents.Records[0].Shard; shard.IsZero() || shard != contents.Records[1].Shard {
		t.Errorf("shards %v and %v", shard, contents.Records[1].Shard)
	}
}

func TestSamplesFromOtherServers(t *testing.T) {
	folder := os.Getenv("SAMPLES")
	if folder == "" {
		t.Skip("SAMPLES does not name a folder of files that other servers wrote")
	}
	for _, name := range []string{"redis-7.4-nodes.conf", "valkey-8.0-nodes.conf"} {
		text, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		contents, err := Parse(string(text))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		var open []wire.OpenSlot
		for _, r := range contents.Records {
			open = append(open, r.Open...)
		}
		if len(contents.Records) != 6 || contents.CurrentEpoch != 6 ||
			len(open) != 2 || open[0].Slot != 7 || open[0].Direction != wire.Migrating || open[1].Slot != 6000 || open[1].Direction != wire.Importing {
			t.Errorf("%s: got %+v", name, contents)
		}
		if start(contents.State, protocol.Settings{RequireFullCoverage: true}).Snapshot().Down {
			t.Errorf("%s: the slots are not covered", name)
		}
	}
}

func TestFileStaysLockedAcrossReplacement(t *testing.T) {
	path := filepath.Join(t.TempDir(), "nodes.conf")
	file, contents, err := Open(path)
	if err != nil || len(contents.Records) != 0 {
		t.Fatalf("a new file: %+v, %v", contents, err)
	}
	for range 2 {
		if _, _, err := Open(path); err == nil || !strings.Contains(err.Error(), "in use by another node") {
			t.Fatalf("a second Open: %v", err)
		}
		if err := file.Replace([]byte("\ufeff" + strings.ReplaceAll(formatOne(t), "\n", "\r\n"))); err != nil {
			t.Fatal(err)
		}
	}
	file.Close()
	if file, contents, err = Open(path); err != nil || len(contents.Records) != 3 {
		t.Fatalf("after Close: %+v, %v", contents, err)
	}
	file.Close()
}

// Whatever parses must start a node, whose file must parse to the same state
// and whose records must be fit for the bus.
func FuzzParse(f *testing.F) {
	f.Add(formatOne(f))
	f.Fuzz(func(t *testing.T, text string) {
		contents, err := Parse(text)
		if err != nil {
			return
		}
		m := start(contents.State, protocol.Settings{})
		state := m.State()
		written := string(Format(&state, m.Snapshot().Members, time.Time{}))
		again, err := Parse(written)
		if err != nil || !reflect.DeepEqual(again.Records, state.Records) {
			t.Errorf("%v reading back\n%s", err, written)
		}
		if _, err := wire.Decode(m.FullState()); err != nil {
			t.Errorf("%v sending\n%s", err, written)
		}
	})
}
