package resp

import (
	"bytes"
	"strings"
	"testing"
)

func TestWriter(t *testing.T) {
	for _, tc := range []struct {
		write        func(*Writer)
		resp2, resp3 string
	}{
		{func(w *Writer) { w.Int(-5); w.Int(42); w.Int64(100) }, ":-5\r\n:42\r\n:100\r\n", ""},
		{func(w *Writer) { w.Error("ERR 'a\r\n+OK'") }, "-ERR 'a  +OK'\r\n", ""},
		{func(w *Writer) { w.BulkInt(-7); w.Bulk(nil) }, "$2\r\n-7\r\n$0\r\n\r\n", ""},
		{func(w *Writer) { w.Null(); w.NullArray() }, "$-1\r\n*-1\r\n", "_\r\n_\r\n"},
		{func(w *Writer) { w.Bool(true); w.Bit(false) }, ":1\r\n:0\r\n", "#t\r\n:0\r\n"},
		{func(w *Writer) { w.Double(1.5) }, "$3\r\n1.5\r\n", ",1.5\r\n"},
		{func(w *Writer) { w.Verbatim("hi") }, "$2\r\nhi\r\n", "=6\r\ntxt:hi\r\n"},
		{func(w *Writer) { w.Map(2); w.Set(1); w.Push(3) }, "*4\r\n*1\r\n*3\r\n", "%2\r\n~1\r\n>3\r\n"},
		{func(w *Writer) {
			w.OK()
			start := w.Len()
			w.Int(1)
			w.Int(2)
			w.MapAt(start, 1)
		}, "+OK\r\n*2\r\n:1\r\n:2\r\n", "+OK\r\n%1\r\n:1\r\n:2\r\n"},
	} {
		if tc.resp3 == "" {
			tc.resp3 = tc.resp2
		}
		for resp3, want := range map[bool]string{false: tc.resp2, true: tc.resp3} {
			w := Writer{RESP3: resp3}
			if tc.write(&w); string(w.Bytes()) != want {
				t.Errorf("got %q, want %q", w.Bytes(), want)
			}
		}
	}
}

func TestReader(t *testing.T) {
	for input, want := range map[string]string{
		"*4\r\n+OK\r\n:-3\r\n$2\r\n\r\n\r\n$-1\r\n": `[OK -3 "\r\n" nil]`,
		"%1\r\n,1.5\r\n~1\r\n-ERR no\r\n":           `[1.5 [-ERR no]]`,
		"$2000000000\r\nabc":                        "EOF",
		"$1\r\nabc\r\n":                             "reply string is longer than it declared",
		"*-2\r\n":                                   `reply "*-2" has an impossible length`,
		"?\r\n":                                     `reply "?" is of no known type`,
		strings.Repeat("*1\r\n", 100):               "reply is nested more than 64 deep",
	} {
		v, err := NewReader(strings.NewReader(input)).Read()
		got := v.String()
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%.40q: got %s, want %s", input, got, want)
		}
	}
}

// FuzzReader checks that any bytes survive as a string, and that none panic as a reply.
func FuzzReader(f *testing.F) {
	f.Add([]byte("*2\r\n$1\r\na\r\n%1\r\n:1\r\n_\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = NewReader(bytes.NewReader(data)).Read()
		v, err := NewReader(bytes.NewReader(AppendBulk(nil, data))).Read()
		if err != nil || v.Text != string(data) {
			t.Fatalf("got %v, %v", v, err)
		}
	})
}
