package textfile

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func encodeUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestEverySavedFormReadsAsTheCleanOne(t *testing.T) {
	const clean = "port 7000\nrequirepass pä🔑\n"
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, data := range map[string]string{
		"clean":              clean,
		"mark":               "\uFEFF" + clean,
		"mark on each line":  "\uFEFFport 7000\r\n\uFEFFrequirepass pä🔑\n",
		"CRLF":               crlf,
		"CRLF converted too": strings.ReplaceAll(crlf, "\n", "\r\n"),
		"CR":                 strings.ReplaceAll(clean, "\n", "\r"),
		"end-of-file mark":   crlf + "\x1a",
		"UTF-16LE":           encodeUTF16("\uFEFF"+crlf, binary.LittleEndian),
		"UTF-16BE":           encodeUTF16("\uFEFF"+crlf, binary.BigEndian),
	} {
		if got, err := Decode([]byte(data)); got != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestLegacyBytesPassThrough(t *testing.T) {
	if got, err := Decode([]byte("caf\xe9")); got != "caf\xe9" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestDamageIsNamed(t *testing.T) {
	for data, want := range map[string]string{
		"a\nb\x00\x00\x00":                         "line 2 has a zero byte",
		"\xff\xfe\x00\x00a\x00\x00\x00":            "line 1 has a zero byte", // UTF-32
		encodeUTF16("port 1", binary.LittleEndian): "save it as UTF-8",
		encodeUTF16("port 1", binary.BigEndian):    "save it as UTF-8",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}

func TestReadStopsAtItsLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(path, 5); got != "12345" || err != nil {
		t.Errorf("at the limit: got %q, %v", got, err)
	}
	if _, err := Read(path, 4); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("over the limit: got %v", err)
	}
}
