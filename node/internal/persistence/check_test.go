package persistence_test

import (
	"io"
	"maps"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/persistence"
)

func check(dir, name string, fix bool) error {
	return persistence.Check(vfs.OS{}, instance.Types(), filepath.Join(dir, name), fix, io.Discard)
}

func TestCheckFixesATearAfterKeepingACopy(t *testing.T) {
	whole := encode("SET a 1")
	torn := whole + encode("MULTI", "SET b 2")
	for _, name := range []string{"appendonlydir", "appendonlydir/appendonly.aof.manifest", firstIncremental} {
		n := withAOF(t, torn, "--aof-load-truncated", "no")
		expectError(t, check(n.Dir, name, false), firstIncremental, "offset 27", "unfinished transaction")
		must(t, check(n.Dir, name, true))
		writeFile(t, n.Dir, firstIncremental, whole+"*")
		must(t, check(n.Dir, name, true))
		files := filesIn(t, n.Dir)
		if files[firstIncremental] != whole || files[firstIncremental+".backup1"] != torn || files[firstIncremental+".backup2"] != whole+"*" {
			t.Fatalf("%s: the folder holds %q", name, files)
		}
		n.Restart()
		must(t, check(n.Dir, name, false))
		expectError(t, check(n.Dir, name, true), "another node is using it")
	}
}

func TestCheckRepairsNothingButATear(t *testing.T) {
	n := withAOF(t, "?"+encode("SET a 1"))
	writeFile(t, n.Dir, "dump.rdb", rdbOf(func(w *rdb.Writer) { addString(w, 0, "k", rdb.NoExpiry) })[:20])
	before := filesIn(t, n.Dir)
	expectError(t, check(n.Dir, "appendonlydir", true), firstIncremental, "offset 0: expected")
	expectError(t, check(n.Dir, "dump.rdb", true), "dump.rdb: offset", "ends too soon")
	expectError(t, check(n.Dir, "absent", true), "no such file")
	expectError(t, check(n.Dir, ".", true), "holds 0 manifests")
	if !maps.Equal(before, filesIn(t, n.Dir)) {
		t.Fatal("the files changed")
	}
}

func TestCheckCommand(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "good.rdb", rdbOf(func(w *rdb.Writer) { addString(w, 0, "k", rdb.NoExpiry) }))
	writeFile(t, dir, "old.aof", encode("SET a 1")+"*2")
	for _, c := range []struct {
		args, want string
		code       int
	}{
		{"good.rdb", "OK: RDB version 10 with 1 keys", 0},
		{"old.aof", "the last 2 bytes are an unfinished command", 1},
		{"--fix old.aof", "old.aof.backup1", 0},
		{"old.aof", "OK", 0},
		{"", "usage", 1},
	} {
		cmd := exec.Command(testproc.Built(t, "slotd"), strings.Fields("check "+c.args)...)
		cmd.Dir = dir
		out, _ := cmd.CombinedOutput()
		if code := cmd.ProcessState.ExitCode(); code != c.code || !strings.Contains(string(out), c.want) {
			t.Errorf("check %s: exit code %d and %q, want %d and %q", c.args, code, out, c.code, c.want)
		}
	}
}
