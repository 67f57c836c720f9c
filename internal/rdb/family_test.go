package rdb

import (
	"bytes"
	"errors"
	"strings"
	"testing"
)

// The formats after version 12 are written here from their descriptions, not recorded.

const fileEnd = "\xff\x00\x00\x00\x00\x00\x00\x00\x00"

func littleEndian(low byte) string { return string([]byte{low, 0, 0, 0, 0, 0, 0, 0}) }

func TestEachFamilyIsReadByItsOwnCodes(t *testing.T) {
	const key, templates = "\x01k", "REDIS0015\xf2\x05\x02\x01a\x01b"
	stream := key + oneNode + "\x02\x03\x00\x01\x00\x00\x00\x02"
	producers := "\x0a\x0b\x01\x01p\x01\x01i\x01\x00\x01\x00"
	released := "\x01\x01g\x03\x00\x02\x01" + rawID(1) + eightSevens + "\x01\x00\x01" + rawID(1)
	for _, c := range []struct{ file, want string }{
		{"REDIS0099\x00" + key + "\x01v", "k@-1: v"},
		{"VALKEY081\x00" + key + "\x01v", "k@-1: v"},
		{"REDIS0012\x16" + key + "\x02\x09\x01f\x01v\x00\x01g\x01w", "k@-1: f=v@9 g=w"},
		{"VALKEY080\x16" + key + "\x02\x01f\x01v" + littleEndian(9) + "\x01g\x01w" + strings.Repeat("\xff", 8), "k@-1: f=v@9 g=w"},
		{"VALKEY080\x16" + key + "\x01\x01f\x01v\x00\x00\x00\x00\x00\x00\x00\x7f", "f=v@281474976710655"},
		{"REDIS0012\x17" + key + listpackOf("f v 9 g w 0"), "k@-1: f=v@9 g=w"},
		{"REDIS0012\x18" + key + littleEndian(7) + "\x02\x03\x01f\x01v\x00\x01g\x01w", "k@-1: f=v@9 g=w"},
		{"REDIS0012\x19" + key + littleEndian(9) + listpackOf("f v 9 g w 0"), "k@-1: f=v@9 g=w"},
		{templates + "\x1e" + key + listpackOf("5 x 2"), "k@-1: a=x b=2"},
		{templates + "\x20" + key + "\x05\x01x\x01y", "k@-1: a=x b=y"},
		{"REDIS0015\x1d" + key + "\x00" + listpackOf("a 7") + listpackOf("0 x 2"), "k@-1: a=x 7=2"},
		{"REDIS0015\x1f" + key + "\x01\x02\x01a\x01b\x01x\x01y", "k@-1: a=x b=y"},
		{"REDIS0017\xfc" + littleEndian(9) + "\xf1\x00" + key + "\x01v", "from eviction,db0 k@9: v"},
		{"REDIS0012\xf7" + jsonModule + "\x02\x01\x05\x02hi\x00\x00" + key + "\x01v", "data of the module ReJSON-RL,db0 k@-1: v"},
		{"REDIS0013\x1a" + stream + "\x00" + producers + "\x00\x01l\x01v", "l@-1: v"},
		{"REDIS0014\x1b" + stream + released + producers + "\x00\x01l\x01v", "l@-1: v"},
	} {
		if got, err := describeFile(strings.NewReader(c.file + fileEnd)); err != nil || !strings.HasSuffix(strings.Join(got, ","), c.want) {
			t.Errorf("%q: got %q, %v; want %q", c.file, got, err, c.want)
		}
	}
}

func TestWhatIsUnknownIsRefusedByTypeAndKey(t *testing.T) {
	for file, want := range map[string]string{
		"REDIS0014\x1c\x01k":  `key "k": an array (Redis's type 28) is not supported`,
		"REDIS0017\x23\x01k":  `key "k": a set with expiring members (Redis's type 35) is not supported`,
		"REDIS0099\x63\x01k":  `key "k": Redis's type 99 is not supported`,
		"VALKEY081\x17\x01k":  `key "k": a path hash (Valkey's type 23) is not supported`,
		"VALKEY082\x19\x01k":  `key "k": Valkey's type 25 is not supported`,
		"VALKEY080\xf3":       "while Valkey imports slots",
		"VALKEY081\xf2":       "forkless sync",
		"REDIS0099\xe0":       "opcode 224 of RDB version 99",
		zstdMagic + "content": "decompress it first",

		"REDIS0013\xf3\x01clas\x02\x01\x00\x00\x01k": `key "k": a module's metadata`,
	} {
		if _, err := describeFile(strings.NewReader(file)); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", file, err, want)
		}
	}
}

func TestAPayloadsVersionTellsItsFamily(t *testing.T) {
	r, kind, err := OpenPayload(payloadOf("\x16\x01\x01f\x01v"+littleEndian(9), firstValkeyVersion))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := describeValue(r, kind); got != "f=v@9" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAStreamsEntriesOutrankItsLengthAndLastID(t *testing.T) {
	want, _ := describePayload("\x0f" + oneNode + "\x02\x03\x00\x00")
	for _, state := range []string{"\x05\x03\x00\x00", "\x00\x03\x00\x00"} {
		if got, err := describePayload("\x0f" + oneNode + state); got != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", state, got, err, want)
		}
	}
	r, _, _ := OpenPayload(payloadOf("\x0f"+oneNode+"\x02\x00\x00\x00", Version))
	var last StreamID
	state, err := r.ReadStream(func(e StreamEntry) error { last = e.ID; return nil })
	if err != nil || state.LastID != last {
		t.Errorf("the last ID is %v and not %v: %v", state.LastID, last, err)
	}
}

func TestAFileRefusesATypeThatItsVersionLacks(t *testing.T) {
	w := NewWriter(new(bytes.Buffer), Options{})
	if w.Key(0, []byte("k"), ExpiringHash, NoExpiry); w.Close() == nil {
		t.Error("a file of version 10 took an expiring hash")
	}
}
