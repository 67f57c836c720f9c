package wire

import (
	"hash/crc32"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/lineage"
)

// laterField is a field with tag 99 and three bytes, which this release does not know.
const laterField = "\x63\x03abc"

func extendedMessages() []*Message {
	messages, tenure := sampleMessages(), lineage.Tenure{Term: 3, Run: 1700000000}
	request := *messages[State-1]
	request.Kind = StateRequest
	messages = append(messages, &request)
	messages[0].Records[0].Extension = Extension{
		Extended: true, ValidityFactor: 10, Unknown: laterField,
		InSync: &InSync{Serial: 6, InStep: []ID{{3}, {4}}, Behind: []ID{{5}}, Revoked: lineage.LinkID{Tenure: tenure, Serial: 2}},
	}
	for _, m := range messages {
		m.Extended, m.Position.Tenure = true, tenure
	}
	messages[Pong-1].InSyncDigest = 77
	return messages
}

func TestFormatVersionTwoIsStable(t *testing.T) {
	var all []byte
	for _, m := range extendedMessages() {
		all = append(all, Encode(m)...)
	}
	if got := Hash(all); got != 0x49cabd8133675ebb {
		t.Errorf("the encoding has changed: its fingerprint is %x", got)
	}
}

func TestTheRarerFieldsSurviveARoundTrip(t *testing.T) {
	m := extendedMessages()[State-1]
	m.Sick, m.Position.HasKeys, m.Known, m.Members = true, true, []uint64{1, 1 << 63}, 5
	m.SuspectBits, m.LeftOut = Bitmap{}.With(3).With(999), Bitmap{}.With(0)
	m.Seating = Seating{Policy: 1, Epoch: 2, Serial: 3, Keeper: ID{1}, Seats: []ID{{1}, {2}}}
	m.Records[0].Extension = Extension{Extended: true, Zone: "eu west", Stays: true}
	got, err := Decode(Encode(m))
	if err != nil || !reflect.DeepEqual(got, m) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if selected := slices.Collect(got.SuspectBits.Below(999)); !slices.Equal(selected, []int{3}) {
		t.Errorf("of 999 elements the bitmap selects %v", selected)
	}
}

func TestFormatOneLeavesTheExtensionsOut(t *testing.T) {
	for i, want := range sampleMessages() {
		m := extendedMessages()[i]
		m.Extended = false
		if got, err := Decode(Encode(m)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("kind %d: got %+v, %v", m.Kind, got, err)
		}
	}
}

func TestALaterReleasesFieldsAreSkipped(t *testing.T) {
	want := &Message{Header: Header{Extended: true, Kind: HandoverOffer, From: ID{1}}}
	data := Encode(want)
	with := func(fields string) []byte {
		body := data[:len(data)-crc32.Size-1] // without the empty block
		return seal(append(append(body[:len(body):len(body)], byte(len(fields))), fields...))
	}
	if got, err := Decode(with(laterField + "\x80\x02\x00")); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for fields, problem := range map[string]string{
		laterField + laterField: "out of order", "\x63\x04abc": "truncated", "\x01\x03\x01\x01\x01": "bytes after a field",
	} {
		if _, err := Decode(with(fields)); err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("%q: got %v, want %q", fields, err, problem)
		}
	}
}
