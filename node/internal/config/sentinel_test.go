package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func sentinelFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSaveSentinelKeepsEachLineUnderItsComment(t *testing.T) {
	path := sentinelFile(t, "sentinel.conf", "\ufeff# b\r\nSENTINEL monitor b ::1 1 1\r\n# a\r\nsentinel monitor a ::1 2 1\r\nsentinel auth-user a gone\r\nmaxclients 9")
	c, err := Load([]string{path, "--sentinel", "announce-port", "5"})
	if err != nil {
		t.Fatal(err)
	}
	if c.Port != 26379 || c.ProtectedMode || c.Mode() != "sentinel" || len(c.SentinelLines) != 4 || c.SentinelLines[1].Place != path+" line 4" {
		t.Errorf("got %+v", c)
	}
	const password = "a \"b\"\nport 1\xff"
	if err := NewLive(c).SaveSentinel([][]string{{"monitor", "a", "::1", "3", "1"}, {"auth-pass", "a", password}, {"monitor", "b", "::1", "1", "1"}}); err != nil {
		t.Fatal(err)
	}
	const want = "# b\nsentinel monitor b ::1 1 1\n# a\nsentinel monitor a ::1 3 1\nmaxclients 9\n" + `sentinel auth-pass a "a \"b\"\x0aport 1\xff"` + "\n"
	if text, err := os.ReadFile(path); string(text) != want {
		t.Errorf("got %q, %v", text, err)
	}
	if c, err = Load([]string{path, "--sentinel"}); err != nil || !slices.Equal(c.SentinelLines[2].Words, []string{"auth-pass", "a", password}) {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestWhatASentinelCannotStartWith(t *testing.T) {
	monitoring := sentinelFile(t, "a.conf", "sentinel monitor a ::1 1 1")
	for want, args := range map[string][]string{
		"start one with slotd FILE --sentinel": {monitoring},
		"needs a file":                         {"--sentinel", monitoring},
		"cannot be YAML":                       {sentinelFile(t, "a.yaml", "port: 1"), "--sentinel"},
		"must be in the main file":             {sentinelFile(t, "b.conf", fmt.Sprintf("include %q", monitoring)), "--sentinel"},
		"replicaof cannot be used":             {monitoring, "--sentinel", "--replicaof", "::1", "1"},
	} {
		if _, err := Load(args); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v", args, err)
		}
	}
}
