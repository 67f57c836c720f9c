package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/internal/vfs/memfs"
)

// transcript is a Replayer that notes the commands that take effect, and the
// keys of a snapshot as SET commands.
type transcript struct {
	lines, queued []string
	inMulti       bool
}

func (tr *transcript) StartFile(_ string, content io.Reader) io.Reader { return content }

func (tr *transcript) Snapshot(r *rdb.Reader) error {
	for {
		record, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		tr.lines = append(tr.lines, "SET "+string(record.Key))
	}
}

func (tr *transcript) Commands(encoded []byte) (n int, err error) {
	for n < len(encoded) && err == nil {
		args, size, _ := parseRecord(encoded[n:], nil)
		n, err = n+size, tr.command(args)
	}
	return n, err
}

func (tr *transcript) command(args [][]byte) error {
	switch line := string(bytes.Join(args, []byte(" "))); {
	case strings.EqualFold(line, "MULTI"):
		tr.inMulti = true
	case strings.EqualFold(line, "EXEC"):
		tr.lines, tr.queued, tr.inMulti = append(tr.lines, tr.queued...), nil, false
	case line == "BOGUS":
		return errors.New("unknown command")
	case strings.HasPrefix(line, "SELECT "):
	case tr.inMulti:
		tr.queued = append(tr.queued, line)
	default:
		tr.lines = append(tr.lines, line)
	}
	return nil
}

func encode(lines ...string) string {
	var out []byte
	for _, line := range lines {
		out = resp.AppendCommand(out, strings.Split(line, " ")...)
	}
	return string(out)
}

func encodeRDB(lines ...string) string {
	var out strings.Builder
	w := rdb.NewWriter(&out, rdb.Options{NoChecksum: true})
	for _, line := range lines {
		w.Key(0, []byte(strings.TrimPrefix(line, "SET ")), rdb.String, rdb.NoExpiry)
		w.String(nil)
	}
	_ = w.Close()
	return out.String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func put(t testing.TB, fsys vfs.FS, path, content string) {
	t.Helper()
	must(t, vfs.ReplaceFile(fsys, path, path+".tmp", func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return err
	}))
}

// readFiles takes alternating names and contents.
func readFiles(t testing.TB, files ...string) ([]string, *Tear, error) {
	fsys := memfs.New()
	var paths []string
	for file := range slices.Chunk(files, 2) {
		paths = append(paths, "/"+file[0])
		put(t, fsys, "/"+file[0], file[1])
	}
	var tr transcript
	end, err := Read(fsys, paths, &tr)
	return tr.lines, end.Tear, err
}

func TestReadsEveryKindOfFile(t *testing.T) {
	long := "SET " + strings.Repeat("x", 3*readBufferBytes)
	many := "DEL" + strings.Repeat(" k", readBufferBytes)
	got, tear, err := readFiles(t,
		"a.base.rdb", encodeRDB("SET a"),
		"preamble", encodeRDB("SET b")+encode("SET c"),
		"empty", "",
		"commands", "#TS:1700000000\r\n"+encode(long, "MULTI", many, "EXEC", "SET "))
	if want := []string{"SET a", "SET b", "SET c", long, many, "SET "}; err != nil || tear != nil || !slices.Equal(got, want) {
		t.Fatalf("got %.20q, %v, %v", got, tear, err)
	}
}

func TestEveryCutOfTheLastFileIsATear(t *testing.T) {
	first, block := encode("SET a"), encode("MULTI", "SET b", "SET c", "EXEC")
	whole := first + block + encode("SET d")
	for size := range len(whole) {
		for _, zeros := range []int{0, 5000} {
			offset, want := 0, []string(nil)
			if size >= len(first+block) {
				offset, want = len(first+block), []string{"SET a", "SET b", "SET c"}
			} else if size >= len(first) {
				offset, want = len(first), []string{"SET a"}
			}
			got, tear, err := readFiles(t, "1.incr.aof", whole[:size]+strings.Repeat("\x00", zeros), "2.incr.aof", "")
			if tear == nil {
				tear = &Tear{Offset: int64(size)}
			}
			if err != nil || !slices.Equal(got, want) || tear.Doubtful ||
				tear.Offset != int64(offset) || tear.Bytes != int64(size+zeros-offset) {
				t.Fatalf("%d bytes and %d zeros: %q, %v, %v", size, zeros, got, tear, err)
			}
		}
	}
}

func TestADamagedLengthIsNotMistakenForATear(t *testing.T) {
	damaged := strings.Replace(encode("SET a", "SET b"), "$1\r\nb", "$99999999\r\nb", 1)
	command, mark := encode("SET c"), string(Mark{Label: "label", Position: 7}.annotation())
	for _, rest := range []string{command, mark, command + mark, command + command[:9], encode("SET " + strings.Repeat("x", 2<<20))} {
		if _, tear, err := readFiles(t, "f", damaged+rest); err != nil || tear == nil || !tear.Doubtful {
			t.Errorf("before %.60q: got %v, %v", rest, tear, err)
		}
	}
}

func TestWhatSurroundsGoodCommandsDoesNotHideThem(t *testing.T) {
	const damaged = "*3\r\n$3\r\nSET\r\n$99999999\r\n"
	bullets, command := strings.Repeat("* item\r\n", 5000), encode("SET c")
	if _, tear, err := readFiles(t, "f", damaged+bullets); err != nil || tear == nil || tear.Doubtful {
		t.Errorf("a torn list of bullets gave %v, %v", tear, err)
	}
	for name, rest := range map[string]string{
		"lines that start like commands": bullets + command,
		"a second damage":                "k\r\n" + strings.Repeat(command, 5000) + "x",
		"a search that takes too long":   "k\r\n" + strings.Repeat("$9\r\n\r\n*999999\r\n", 5000) + "x",
	} {
		if _, tear, err := readFiles(t, "f", damaged+rest); err != nil || tear == nil || !tear.Doubtful {
			t.Errorf("with %s: got %v, %v", name, tear, err)
		}
	}
}

func TestDamageNamesFileOffsetAndCause(t *testing.T) {
	set := encode("SET a") // 20 bytes
	for want, files := range map[string][]string{
		`/f: offset 20: expected '*' but found "x"`:              {"f", set + "x" + set},
		`/f: offset 20: expected '*' but found "\x00"`:           {"f", set + "\x00\x00" + set},
		`/f: offset 20: expected '$' but found "*"`:              {"f", "*3" + set[2:] + set},
		`/f: offset 10: expected the end of a line`:              {"f", strings.Replace(set, "$3", "$2", 1)},
		`/f: offset 1: expected a length but found "-"`:          {"f", "*-1\r\n"},
		`/f: offset 5: a length is over the limit`:               {"f", "*1\r\n$99999999999999999999\r\n"},
		`/f: offset 0: a command is empty`:                       {"f", "*0\r\n"},
		`/f: offset 0: an annotation is longer`:                  {"f", strings.Repeat("#", 2000)},
		`/f: offset 20: unknown command`:                         {"f", encode("SET a", "BOGUS")},
		`/f: offset 0: EXEC without MULTI`:                       {"f", encode("EXEC")},
		`/f: offset 15: MULTI inside`:                            {"f", encode("MULTI", "MULTI")},
		`/f: offset 9: the data ends too soon`:                   {"f", "REDIS0010"},
		`/f.base.rdb: offset 0: the data ends too soon`:          {"f.base.rdb", ""},
		`/f.base.aof: offset 0: the last 5 bytes are an unfinis`: {"f.base.aof", set[:5], "g", ""},
		`/f.incr.aof: offset 0: the last 5 bytes are an unfinis`: {"f.incr.aof", set[:5], "g", "", "h", set},
	} {
		if _, _, err := readFiles(t, files...); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestManifestRoundTrip(t *testing.T) {
	m := manifest{{"a.1.base.rdb", 1, roleBase}, {"two words", 2, roleIncremental}, {"\"é\\\n'", 3, roleIncremental}}
	text := m.String()
	if !strings.HasPrefix(text, "file a.1.base.rdb seq 1 type b\nfile \"two words\" seq 2 type i\n") {
		t.Fatalf("wrote %q", text)
	}
	edited := "\ufeff# comment\r\n" + strings.ReplaceAll(text, "\n", " startoffset 7\r\n")
	if got, err := parseManifest([]byte(edited)); err != nil || !reflect.DeepEqual(got, m) {
		t.Fatalf("got %v, %v", got, err)
	}
}

func TestBadManifests(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "it lists no files",
		"file a seq 1 type":      "line 1: expected pairs",
		"file ../a seq 1 type b": `line 1: file "../a" is not a plain file name`,
		"seq 1 type b":           `line 1: file "" is not a plain file name`,
		"\nfile a seq x type b":  "line 2: seq must be",
		"file a seq 1 type q":    `line 1: type "q"`,
		"file a seq 1 type b\nfile b seq 2 type b": "line 2: there is a second base",
		"file a seq 2 type i\nfile b seq 1 type i": "line 2: the incremental files are out of order",
		"file a seq 1 type i\nfile a seq 2 type i": `line 2: file "a" is listed twice`,
	} {
		if _, err := parseManifest([]byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(encodeRDB("SET a") + "#note\r\n" + encode("SET b", "MULTI", "SET c", "EXEC"))
	f.Add(encode("SET b", "MULTI", "SET c"))
	f.Add(encode("MULTi"))
	f.Fuzz(func(t *testing.T, content string) {
		want, tear, err := readFiles(t, "f", content)
		if err != nil || tear == nil {
			return
		}
		if got, again, err := readFiles(t, "f", content[:tear.Offset]); err != nil || again != nil || !slices.Equal(got, want) {
			t.Fatalf("after cutting %v: %q, %v, %v; want %q", tear, got, again, err, want)
		}
	})
}

func FuzzManifest(f *testing.F) {
	f.Add("file \"a b\" seq 1 type b\nfile c seq 1 type i\n")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parseManifest([]byte(text))
		if err != nil {
			return
		}
		if again, err := parseManifest(fmt.Append(nil, m)); err != nil || !reflect.DeepEqual(again, m) {
			t.Fatalf("%q came back as %q, %v", m, again, err)
		}
	})
}

func TestMarkSurvivesACrashAsTheNextFileIsOpened(t *testing.T) {
	first, second := Mark{Label: "first", Position: 100}, Mark{Label: "second", Position: 200}
	opening := encode("SELECT 3") + string(second.annotation())
	wants := map[string]Mark{opening: second, encode("SELECT 3", "SET unmarked 1"): {}}
	for cut := range len(opening) {
		wants[opening[:cut]] = first
	}
	for last, want := range wants {
		dir := t.TempDir()
		paths := []string{filepath.Join(dir, "1.incr.aof"), filepath.Join(dir, "2.incr.aof")}
		for i, content := range []string{string(first.annotation()), last} {
			if err := os.WriteFile(paths[i], []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if end, err := Read(vfs.OS{}, paths, new(transcript)); err != nil || end.Mark != want {
			t.Errorf("%q: got %v (%v), want %v", last, end.Mark, err, want)
		}
	}
}
