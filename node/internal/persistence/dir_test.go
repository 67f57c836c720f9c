package persistence_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestFilesAreRedirectedOnlyIfThatIsEnabled(t *testing.T) {
	c := nodetest.Start(t).Dial()
	for name, value := range map[string]string{
		"dir": t.TempDir(), "dbfilename": "x", "appenddirname": "x", "appendfilename": "x", "aclfile": "x", "logfile": "x",
		"pidfile": "x", "cluster-config-file": "x", "unixsocket": "x", "enable-protected-configs": "yes",
	} {
		if got := c.Do("CONFIG", "SET", name, value).String(); !strings.Contains(got, "can't set") {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestDataFilesFollowDirAndOtherFilesStay(t *testing.T) {
	n := nodetest.Start(t, "--enable-protected-configs", "local", "--appendonly", "yes", "--pidfile", "a.pid")
	c, moved := n.Dial(), filepath.Join(n.Dir, "moved")
	c.Expect("SET k saved", "OK")
	refused := func(want string) {
		t.Helper()
		if got := c.Do("CONFIG", "SET", "dir", "moved").String(); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
		c.Expect("CONFIG GET dir", `["dir" "`+n.Dir+`"]`)
	}
	refused("no such file")
	if err := os.Mkdir(moved, 0o700); err != nil {
		t.Fatal(err)
	}
	refused("the AOF is in use")

	c.Expect("CONFIG SET appendonly no dir moved dbfilename other.rdb", "OK")
	c.Expect("CONFIG GET dir", `["dir" "`+moved+`"]`)
	c.Expect("CONFIG GET pidfile", `["pidfile" "`+filepath.Join(n.Dir, "a.pid")+`"]`)
	c.Expect("SAVE", "OK")
	c.Expect("CONFIG SET appendonly yes", "OK")
	awaitRewrite(c)
	c.Expect("SET k appended", "OK")

	n.Restart("--dir", moved)
	n.Dial().Expect("GET k", `"appended"`)
	n.Restart("--appendonly", "no", "--dbfilename", "other.rdb")
	n.Dial().Expect("GET k", `"saved"`)
}
