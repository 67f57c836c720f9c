package config

import (
	"errors"
	"os"
	"reflect"
	"testing"
)

// rewrite loads the file, makes the changes, and returns the file's new text.
func rewrite(t *testing.T, file string, changes ...Pair) string {
	t.Helper()
	started := mustLoad(t, file)
	started.Users = nil // the lines are rewritten from the running users, and here there are none
	live := NewLive(started)
	if err := errors.Join(live.Set(changes, true), live.Rewrite(nil), live.Rewrite(nil)); err != nil {
		t.Fatal(err)
	}
	if got := mustLoad(t, file); !reflect.DeepEqual(got, live.Get()) {
		t.Errorf("a restart gives %+v, not %+v", got, live.Get())
	}
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestRewriteTouchesOnlyWhatChanged(t *testing.T) {
	inFolder(t, map[string]string{
		"a.conf": "# top\nmaxmemory 1GB\nsave 1 1\nsave 2 2\n\n# rank\nslave-priority 3\nuser default on nopass ~* &* +@all\nport 1",
		"a.yaml": "# top\nmaxmemory: 1GB\nsave: [1 1, 2 2]\n# rank\nslave-priority: 3 # low\nport: 1\n",
	})
	changes := []Pair{{"save", "5 5"}, {"replica-priority", "100"}, {"requirepass", "a b"}}
	for file, want := range map[string]string{
		"a.conf": "# top\nmaxmemory 1GB\nsave 5 5\n\n# rank\nreplica-priority 100\nport 1\nrequirepass \"a b\"\n",
		"a.yaml": "# top\nmaxmemory: 1GB\nsave: 5 5\n# rank\nslave-priority: 100 # low\nport: 1\nrequirepass: a b\n",
	} {
		if got := rewrite(t, file, changes...); got != want {
			t.Errorf("%s is now:\n%s", file, got)
		}
	}
}

func TestRewriteOverridesIncludesWithoutWritingThem(t *testing.T) {
	const included = "timeout 5\nsave 1 1\n"
	for file, text := range map[string]string{"a.conf": "timeout 1\ninclude b.conf\n", "a.yaml": "timeout: 1\ninclude: b.conf\n"} {
		inFolder(t, map[string]string{file: text, "b.conf": included})
		rewrite(t, file, Pair{"timeout", "0"}, Pair{"save", "2 2"})
		if got, _ := os.ReadFile("b.conf"); string(got) != included {
			t.Errorf("the included file is now %q", got)
		}
	}
}

func TestRewrittenValuesStayData(t *testing.T) {
	for _, password := range []string{"x\nport 1", "\"'\\", "\xff\x00\r", "#", " a ", "é\u2028", "null", "~", "yes", "\uFEFF", "\x1a"} {
		inFolder(t, map[string]string{"a.conf": "", "a.yaml": ""})
		rewrite(t, "a.conf", Pair{"requirepass", password})
		rewrite(t, "a.yaml", Pair{"requirepass", password})
	}
}

func TestRewriteKeepsLinkAndPermissions(t *testing.T) {
	inFolder(t, map[string]string{"real.conf": ""})
	if err := errors.Join(os.Chmod("real.conf", 0o640), os.Symlink("real.conf", "link.conf")); err != nil {
		t.Fatal(err)
	}
	text := rewrite(t, "link.conf", Pair{"timeout", "1"})
	if info, err := os.Stat("real.conf"); err != nil || info.Mode() != 0o640 || info.Size() != int64(len(text)) {
		t.Errorf("real.conf: %v, %v", info, err)
	}
}

func TestRewriteLeavesAFileItCannotRead(t *testing.T) {
	inFolder(t, map[string]string{"a.conf": ""})
	live := NewLive(mustLoad(t, "a.conf", "--timeout", "1"))
	const halfEdited = "maxmemory \"1\n"
	if err := os.WriteFile("a.conf", []byte(halfEdited), 0o600); err != nil {
		t.Fatal(err)
	}
	err := live.Rewrite(nil)
	if got, _ := os.ReadFile("a.conf"); err == nil || string(got) != halfEdited {
		t.Errorf("error %v, file %q", err, got)
	}
	if err := NewLive(Default()).Rewrite(nil); !errors.Is(err, ErrNoFile) {
		t.Errorf("without a file: %v", err)
	}
}
