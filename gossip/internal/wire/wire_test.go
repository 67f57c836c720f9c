package wire

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/slots"
)

func sampleRecord() *Record {
	return &Record{
		ID: ID{1}, Version: 7, Shard: ID{2}, Term: 3, ConfigEpoch: 4, Priority: 100, NoFailover: true,
		Peer:   Address{IP: netip.MustParseAddr("2001:db8::1"), Port: 7000, BusPort: 17000, TLSPort: 7100},
		Public: Endpoint{Host: "192.0.2.1", Port: 30000, BusPort: 31000, Hostname: "a.example", TLSPort: 30100},
		Slots:  []slots.Range{{First: 0, Last: 0}, {First: 2, Last: 500}, {First: 16383, Last: 16383}},
		Move:   Move{Serial: 5, Phase: Committing, ID: ID{6}, Shard: ID{7}, Node: ID{8}, Slots: []slots.Range{{First: 2, Last: 9}}},
		Open:   []OpenSlot{{Slot: 0, Direction: Given, Peer: ID{8}}, {Slot: 1, Direction: Importing, Peer: ID{9}}},
	}
}

func sampleMessages() []*Message {
	records := []*Record{sampleRecord(), {ID: ID{3}, Shard: ID{2}, Primary: ID{1}, Synced: true}}
	dialed, echo := netip.MustParseAddrPort("192.0.2.7:17000"), Stamp{Boot: 2, Time: time.Hour}
	votes := []OpenVote{{Shard: ID{2}, Candidate: ID{3}, Epoch: 8}}
	var messages []*Message
	for i, m := range []Message{
		{Dialed: dialed, Records: records},
		{Dialed: dialed, Records: records[:1]},
		{Tombstones: []Tombstone{{ID: ID{9}, Count: 1}}},
		{Records: records, Tombstones: []Tombstone{{ID: ID{9}, Count: 2}}},
		{Promise: time.Second, Electorate: 5},
		{Promise: time.Second, Echo: echo, OpenVotes: votes, Suspects: []ID{{4}}},
		{Subject: ID{4}},
		{Promise: time.Second, Electorate: 5, Mode: Forced, Claim: 6},
		{Promise: time.Second, Echo: echo, OpenVotes: votes, Election: 8},
		{Election: 8},
		{},
		{Echo: echo},
		{Echo: echo},
		{Records: records[:1], Subject: ID{4}},
		{Records: records[:1]},
	} {
		m.Header = Header{
			Kind: Kind(i + 1), Flags: Holding | Leaving, Cluster: 11, From: ID{1}, To: 13, Stamp: Stamp{Boot: 1, Time: time.Minute},
			Version: 7, Epoch: 9, Standing: 8, Digest: 12, Position: Position{Term: 3, Offset: 1000},
		}
		messages = append(messages, &m)
	}
	return messages
}

func seal(body []byte) []byte {
	return binary.BigEndian.AppendUint32(body[:len(body):len(body)], crc32.ChecksumIEEE(body))
}

func TestEveryKindSurvivesARoundTrip(t *testing.T) {
	for _, m := range append(sampleMessages(), extendedMessages()...) {
		if got, err := Decode(Encode(m)); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("kind %d: got %+v, %v", m.Kind, got, err)
		}
	}
}

// Nodes of different releases share a bus, so version 1 must stay as it is.
func TestFormatVersionOneIsStable(t *testing.T) {
	var all []byte
	for _, m := range sampleMessages() {
		all = append(all, Encode(m)...)
	}
	const want = "e58a49a9fcb3fcab"
	if got := hex.EncodeToString(binary.BigEndian.AppendUint64(nil, Hash(all))); got != want {
		t.Errorf("the encoding has changed: its fingerprint is %s", got)
	}
}

func TestEveryOtherSlotFitsInTwoBytesEach(t *testing.T) {
	m := sampleMessages()[0]
	m.Records[0].Slots = nil
	for slot := slots.Slot(1); slot < slots.Count; slot += 2 {
		m.Records[0].Slots = append(m.Records[0].Slots, slots.Range{First: slot, Last: slot})
	}
	data := Encode(m)
	if got, err := Decode(data); err != nil || !reflect.DeepEqual(got, m) || len(data) > slots.Count+400 {
		t.Errorf("%d bytes, error %v", len(data), err)
	}
}

func TestDamageIsRefused(t *testing.T) {
	for _, m := range append(sampleMessages(), extendedMessages()...) {
		data := Encode(m)
		for i := range data {
			data[i] ^= 0x10
			if _, err := Decode(data); err == nil {
				t.Fatalf("kind %d: accepted a flipped bit in byte %d", m.Kind, i)
			}
			data[i] ^= 0x10
		}
		for length := range len(data) - crc32.Size {
			if _, err := Decode(seal(data[:length])); err == nil {
				t.Fatalf("kind %d: accepted the first %d bytes", m.Kind, length)
			}
		}
	}
}

func TestNonsenseIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Message){
		"unknown kind":        func(m *Message) { m.Kind = 99 },
		"zero ID":             func(m *Message) { m.From = ID{} },
		"number out of range": func(m *Message) { m.Epoch = 1 << 63 },
		"slot out of range":   func(m *Message) { m.Records[0].Slots[2].Last = slots.Count },
		"malformed host name": func(m *Message) { m.Records[0].Public.Hostname = "a\nvars" },
		"replicates itself":   func(m *Message) { m.Records[1].Primary = m.Records[1].ID },
		"move without slots":  func(m *Message) { m.Records[0].Move.Slots = nil },
		"replica claims":      func(m *Message) { m.Records[0].Primary = ID{3} },
	} {
		m := sampleMessages()[0]
		spoil(m)
		if _, err := Decode(Encode(m)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Decode(seal([]byte{3, 1})); err == nil || !strings.Contains(err.Error(), "version 3") {
		t.Errorf("a later format: got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range append(sampleMessages(), extendedMessages()...) {
		data := Encode(m)
		f.Add(data[:len(data)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		m, err := Decode(seal(body))
		if err != nil {
			return
		}
		if again, err := Decode(Encode(m)); err != nil || !reflect.DeepEqual(again, m) {
			t.Errorf("%+v came back as %+v, %v", m, again, err)
		}
	})
}
