package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/slots"
)

const loopback = "127.0.0.1"

func idOf(t *testing.T, addr string) string {
	return strings.TrimSpace(run(t, "call", addr, "CLUSTER", "MYID").expect(0).output)
}

func reshardAndFix(t *testing.T, program string) {
	_, addrs := startNodes(t, program, loopback, loopback, loopback)
	a, b, spare := addrs[0], addrs[1], addrs[2]
	run(t, "create", "--yes", a, b).expect(0)
	run(t, "call", a, "SET", "b", "kept").expect(0) // slot 3300
	run(t, "add-node", b, spare, "--yes").expect(exitFailure, "no node was changed")
	run(t, "add-node", spare, a, "--yes").expect(0, "Done")
	run(t, "add-node", spare, a, "--yes").expect(0, "Nothing to do")

	reshard := []string{"reshard", a, "--from", "all", "--to", idOf(t, spare)[:10], "--slots", "4", "--mode", "keys"}
	run(t, append(reshard, "--dry-run", "--json")...).expect(0, `"slots":["0-1"]`, `"slots":["8192-8193"]`, `"changed":false`)
	ctx, unlock := context.WithCancel(t.Context())
	defer unlock()
	if err := (admin.Admin{}).Lock(ctx, b); err != nil {
		t.Fatal(err)
	}
	run(t, append(reshard, "--yes")...).expect(exitFailure, "another clustertool")
	unlock()
	run(t, reshard...).expect(exitFailure, "nothing was changed")

	// A run that chose its slots, moved half of them and was killed.
	chosen := slots.SetOf(slots.Range{First: 0, Last: 1}, slots.Range{First: 8192, Last: 8193})
	if err := noteFor(idOf(t, spare), fmt.Sprint([]string{"all"}, 4, []string{})).write(&chosen); err != nil {
		t.Fatal(err)
	}
	run(t, "reshard", a, "--to", spare, "--range", "0-1", "--mode", "keys", "--yes").expect(0)
	run(t, append(reshard, "--yes")...).expect(0, "Finishing an interrupted run", "[1/1] Move 2 slots (8192-8193)")
	run(t, append(reshard, "--dry-run")...).expect(0, "(2-3)")

	run(t, "call", spare, "CLUSTER", "SETSLOT", "3300", "IMPORTING", idOf(t, a)).expect(0)
	run(t, "check", a).expect(exitFailure, "clustertool fix")
	run(t, "fix", a, "--yes").expect(0, "Finish moving 1 slot (3300)")
	run(t, "call", spare, "KEYS", "*").expect(0, "1) b")
	run(t, "del-node", a, spare, "--mode", "keys", "--yes").expect(0)
	run(t, "del-node", a, spare, "--yes").expect(0, "Nothing to do")
	run(t, "call", a, "GET", "b").expect(0, "kept")
	run(t, "status", a).expect(0, "OK: 2 primaries", " 4096 "+strings.Repeat("A", 64))
}

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func applyBackupAndRestore(t *testing.T, program string) {
	_, addrs := startNodes(t, program, loopback, loopback, loopback, loopback, loopback)
	file := writeFile(t, fmt.Sprintf("replicas: 1\nnodes:\n- {addr: %q, weight: 3}\n- %s\n- %s\n- %s\n", addrs[0], addrs[1], addrs[2], addrs[3]))
	run(t, "apply", "-f", file, "--yes").expect(0, "Give 12288 slots")
	run(t, "apply", "-f", file, "--yes").expect(0, "Nothing to do")
	run(t, "apply", "-f", writeFile(t, "nodes:\n- "+addrs[0]), "--yes").expect(exitFailure, "does not state replicas")
	run(t, "call", addrs[0], "HSET", "a", "field", "kept").expect(0)
	run(t, "call", addrs[0], "SET", "b", "1", "PXAT", "4102444800000").expect(0)

	dir, other := t.TempDir(), addrs[4]
	run(t, "backup", addrs[0], dir).expect(0, "Saved 2 keys")
	run(t, "backup", addrs[0], dir).expect(exitFailure, "already holds a backup")
	run(t, "create", "--yes", other).expect(0)
	run(t, "import", other, "--from", dir, "--yes").expect(0, "holds 2 keys")
	run(t, "import", other, "--from", dir, "--yes").expect(exitFailure, "--flush")
	if err := os.Truncate(filepath.Join(dir, "shard-2.rdb"), 20); err != nil {
		t.Fatal(err)
	}
	run(t, "import", other, "--from", dir, "--yes", "--flush").expect(exitFailure, "shard-2.rdb is damaged")
	run(t, "call", other, "HGET", "a", "field").expect(0, "kept")

	run(t, "import", other, "--from", addrs[0], "--yes", "--flush", "--cut-over").expect(0, "verified: the cluster holds 2 keys")
	run(t, "call", other, "PEXPIRETIME", "b").expect(0, "4102444800000\n")
}
