package rdb

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
)

// describeValue reads the current value into a line of text.
func describeValue(r *Reader, t Type) (string, error) {
	var parts []string
	add := func(format string, args ...any) error {
		parts = append(parts, fmt.Sprintf(format, args...))
		return nil
	}
	var err error
	switch t {
	case String:
		value, err := r.ReadString()
		return string(value), err
	case List, Set:
		err = r.ReadElements(func(e []byte) error { return add("%s", e) })
	case Hash, ExpiringHash:
		err = r.ReadFields(func(f, v []byte, at int64) error {
			if at != NoExpiry {
				return add("%s=%s@%d", f, v, at)
			}
			return add("%s=%s", f, v)
		})
	case SortedSet:
		err = r.ReadMembers(func(m []byte, score float64) error { return add("%s=%v", m, score) })
	case Module:
		_ = add("%s", r.Module().Name())
		err = r.ReadModule(func(f ModuleField) error { return add("%d:%x%s", f.Kind, f.Number, f.Bytes) })
	case Stream, IdempotentStream:
		var state StreamState
		state, err = r.ReadStream(func(e StreamEntry) error { return add("%v%s", e.ID, e.Pairs) })
		_ = add("%v", state)
	}
	return strings.Join(parts, " "), err
}

func describeFile(src io.Reader) (lines []string, err error) {
	r, err := NewReader(src)
	for err == nil {
		var record *Record
		if record, err = r.Next(); err != nil {
			break
		}
		switch record.Kind {
		case KeyRecord:
			var value string
			value, err = describeValue(r, record.Type)
			lines = append(lines, fmt.Sprintf("db%d %s@%d: %s", record.DB, record.Key, record.ExpireAtMs, value))
		case AuxRecord:
			lines = append(lines, fmt.Sprintf("aux %s=%s", record.Key, record.Value))
		case LibraryRecord:
			lines = append(lines, fmt.Sprintf("library %s", record.Value))
		case SkippedRecord:
			lines = append(lines, fmt.Sprintf("skipped %s", record.Value))
		case SizeRecord:
			lines = append(lines, fmt.Sprintf("db%d has %d", record.DB, record.Keys))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return lines, err
}

func words(s string) [][]byte { return bytes.Fields([]byte(s)) }

var sampleState = StreamState{
	Length: 3, FirstID: StreamID{5, 9}, LastID: StreamID{math.MaxUint64, 7}, MaxDeletedID: StreamID{4, 0}, EntriesAdded: 8,
	Groups: []Group{{
		Name: []byte("g"), LastID: StreamID{6, 0}, EntriesRead: UnknownEntriesRead,
		Consumers: []Consumer{{[]byte("idle"), 10, 10}, {[]byte("busy"), 20, 20}},
		Pending:   []Pending{{StreamID{5, 9}, 1, 30, 2}, {StreamID{6, 0}, 1, 40, 1}},
	}},
}

func writeSampleStream(w *Writer) {
	w.Count(1)
	w.StreamNode(3, func(yield func(StreamID, [][]byte) bool) {
		_ = yield(StreamID{5, 9}, words("a 1 b x")) && yield(StreamID{6, 0}, words("a -70000 b y")) &&
			yield(StreamID{math.MaxUint64, 0}, words("other z"))
	})
	w.StreamState(sampleState)
}

func sampleFile(t testing.TB, options Options) (file []byte, want []string) {
	var out bytes.Buffer
	w := NewWriter(&out, options)
	w.Aux("ctime", "1700000000")
	w.Library([]byte("#!lua name=l"))
	w.DatabaseSize(3, 5, 1)
	w.Key(3, []byte("12"), String, 4102444800000)
	w.String(bytes.Repeat([]byte("ab"), 40))
	w.Key(0, nil, List, NoExpiry)
	elements := "0 -1 127 128 -32769 2147483648 007 -0 +1"
	w.Count(len(words(elements)))
	for _, e := range words(elements) {
		w.String(e)
	}
	w.Key(3, []byte("h"), Hash, NoExpiry)
	w.Count(1)
	w.String([]byte("1"))
	w.String([]byte("2"))
	w.Key(3, []byte("z"), SortedSet, NoExpiry)
	w.Count(1)
	w.String([]byte("m"))
	w.Score(math.Inf(-1))
	w.Key(3, []byte("x"), Stream, NoExpiry)
	writeSampleStream(w)
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), []string{
		"aux ctime=1700000000", "library #!lua name=l", "db3 has 5",
		"db3 12@4102444800000: " + strings.Repeat("ab", 40),
		"db0 @-1: " + elements, "db3 h@-1: 1=2", "db3 z@-1: m=-Inf",
		fmt.Sprint("db3 x@-1: {5 9}[a 1 b x] {6 0}[a -70000 b y] {18446744073709551615 0}[other z] ", sampleState),
	}
}

func TestFileRoundTrip(t *testing.T) {
	for _, options := range []Options{{}, {Compress: true}, {NoChecksum: true}} {
		file, want := sampleFile(t, options)
		got, err := describeFile(iotest.OneByteReader(bytes.NewReader(file)))
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: got %q, %v\nwant %q", options, got, err, want)
		}
		if plain := bytes.Contains(file, []byte("abababab")); plain == options.Compress {
			t.Errorf("%+v: plain text in the file: %v", options, plain)
		}
	}
}

func TestStringsAroundEveryBoundary(t *testing.T) {
	for _, size := range []int{63, 64, 126, 4095, 4096, 16378, 16383, 16384, flushBytes, 1<<21 - 6, 3 * inputBufferBytes} {
		value := bytes.Repeat([]byte("0123456"), size/7+1)[:size]
		for _, compress := range []bool{false, true} {
			var file bytes.Buffer
			w := NewWriter(&file, Options{Compress: compress})
			w.Key(0, []byte("s"), String, NoExpiry)
			w.String(value)
			w.Key(0, []byte("x"), Stream, NoExpiry)
			w.Count(1)
			w.StreamNode(1, func(yield func(StreamID, [][]byte) bool) { yield(StreamID{1, 1}, [][]byte{value, value}) })
			w.StreamState(StreamState{Length: 1, LastID: StreamID{1, 1}})
			if err := w.Close(); err != nil {
				t.Fatal(err)
			}
			got, err := describeFile(&file)
			if err != nil || got[0] != "db0 s@-1: "+string(value) || strings.Count(got[1], string(value)) != 2 {
				t.Fatalf("%d bytes, compress %v: %v", size, compress, err)
			}
		}
	}
}

func TestEveryTruncationAndBitFlipIsCaught(t *testing.T) {
	file, _ := sampleFile(t, Options{Compress: true})
	for i := range file {
		if _, err := describeFile(bytes.NewReader(file[:i])); !errors.Is(err, ErrTruncated) {
			t.Fatalf("cut at %d: %v", i, err)
		}
		damaged := bytes.Clone(file)
		damaged[i] ^= 1 << (i % 8)
		var located *Error
		if _, err := describeFile(bytes.NewReader(damaged)); !errors.As(err, &located) {
			t.Fatalf("flip at %d: %v", i, err)
		}
	}
}

func TestSkipsUnreadValuesAndLeavesWhatFollows(t *testing.T) {
	file, want := sampleFile(t, Options{})
	r, err := NewReader(strings.NewReader(string(file) + "tail"))
	records := -1
	for ; err == nil; records++ {
		_, err = r.Next()
	}
	rest, _ := io.ReadAll(r.Rest())
	if !errors.Is(err, io.EOF) || records != len(want) || r.Offset() != int64(len(file)) || string(rest) != "tail" {
		t.Fatalf("%d records, then %v at %d, then %q", records, err, r.Offset(), rest)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestCloseReportsAFailedWrite(t *testing.T) {
	if err := NewWriter(fullDisk{}, Options{}).Close(); !errors.Is(err, io.ErrShortWrite) {
		t.Fatal(err)
	}
}

func TestPayloadMatchesRedis(t *testing.T) {
	// What Redis 7.0 answers to DUMP after SET k hello.
	const want = "\x00\x05hello\n\x00cr\xdfve4 \n"
	got, err := AppendPayload([]byte("prefix"), String, true, func(w *Writer) { w.String([]byte("hello")) })
	if err != nil || string(got) != "prefix"+want {
		t.Fatalf("got %q, %v", got, err)
	}
	for _, bad := range []string{"", want[:len(want)-1], "\x00\x05jello" + want[7:]} {
		if _, _, err := OpenPayload([]byte(bad)); !errors.Is(err, ErrPayloadFooter) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

func stringKeys(w *Writer, count int) {
	key, value := []byte("key:0000000000"), bytes.Repeat([]byte("some value, "), 21)
	for i := range count {
		key[4+i%10]++
		w.Key(0, key, String, NoExpiry)
		w.String(value)
	}
}

func TestStringKeysCostNoAllocation(t *testing.T) {
	var file bytes.Buffer
	allocs := testing.AllocsPerRun(1, func() {
		file.Reset()
		w := NewWriter(&file, Options{Compress: true})
		stringKeys(w, 20_000)
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		r, err := NewReader(&file)
		for err == nil {
			_, err = r.Next()
		}
		if !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
	})
	if allocs > 100 {
		t.Fatalf("%v allocations for 20,000 keys", allocs)
	}
}

func BenchmarkWriteStringKey(b *testing.B) {
	stringKeys(NewWriter(io.Discard, Options{Compress: true}), b.N)
}
