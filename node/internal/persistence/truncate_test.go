package persistence_test

import (
	"context"
	"io"
	"log/slog"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/persistence"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func truncate(dir string, unix int64) error {
	return persistence.TruncateToTimestamp(vfs.OS{}, filepath.Join(dir, "appendonlydir"), unix, io.Discard)
}

func TestTimestampsAreNoPartOfTheReplicationOffset(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes", "--aof-timestamp-enabled", "yes")
	replica := nodetest.Start(t, "--appendonly", "yes", "--aof-timestamp-enabled", "yes", "--replicaof", "127.0.0.1", strings.Split(n.Addr(), ":")[1])
	c := n.Dial()
	replica.Dial().Await("INFO replication", "master_link_status:up")
	c.Expect("SET b 1", "OK")
	c.Expect("WAITAOF 1 1 0", "[1 1]") // the replica has rewritten its AOF
	c.Expect("SET a 1", "OK")
	c.Expect("WAITAOF 1 1 0", "[1 1]")
	for _, node := range []*nodetest.Node{n, replica} {
		var all string
		for _, content := range filesIn(t, node.Dir) {
			all += content
		}
		if !regexp.MustCompile(`#TS:\d{10}\r\n(\*2\r\n\$6\r\nSELECT\r\n\$1\r\n0\r\n)?\*3\r\n\$3\r\nSET`).MatchString(all) {
			t.Errorf("the files hold %q", all)
		}
	}
	replica.Restart()
	c.Await("INFO stats", "sync_partial_ok:1")
	c.Expect("INCR a", "2")
	replica.Dial().Await("GET a", "2")
}

func TestTruncateToTimestamp(t *testing.T) {
	// The times lie ahead, as the base is written now.
	early := "#TS:4000000000\r\n" + encode("SET a 1") + "#TS:4000000001\r\n" + encode("SET b 2")
	whole := early + "#TS:4000000005\r\n" + encode("FLUSHALL")
	n := withAOF(t, whole)
	must(t, truncate(n.Dir, 4000000005))
	if filesIn(t, n.Dir)[firstIncremental] != whole {
		t.Fatal("commands of that very second were cut off")
	}
	must(t, truncate(n.Dir, 4000000004))
	if files := filesIn(t, n.Dir); files[firstIncremental] != early || files[firstIncremental+".backup1"] != whole {
		t.Fatalf("the folder holds %q", files)
	}
	n.Restart()
	n.Dial().Expect("DBSIZE", "2")
	expectError(t, truncate(n.Dir, 4000000000), "another node is using it")

	expectError(t, truncate(withAOF(t, encode("SET a 1")).Dir, 4000000000), "has no timestamps")
	expectError(t, truncate(withAOF(t, encode("SET a 1")+whole).Dir, 3999999999), "without a timestamp")
	rewritten := nodetest.Start(t, "--appendonly", "yes", "--aof-timestamp-enabled", "yes")
	rewritten.Dial().Expect("SET a 1", "OK")
	rewritten.Abort()
	expectError(t, truncate(rewritten.Dir, 1000), "was rewritten at")
}

func TestAFlushIsLoggedWithItsClientAndUser(t *testing.T) {
	n := nodetest.Start(t)
	lines := make(chan string, 8)
	n.OnLog(func(_ context.Context, record slog.Record) {
		if line := record.Message; strings.Contains(line, "flushed") {
			record.Attrs(func(a slog.Attr) bool { line += " " + a.String(); return true })
			lines <- line
		}
	})
	c := n.Dial()
	for _, command := range []string{"ACL SETUSER ops on nopass ~* +@all", "AUTH ops x", "CLIENT SETNAME cron", "SET a 1", "FLUSHDB", "FLUSHALL ASYNC"} {
		c.Expect(command, "OK")
	}
	for _, want := range []string{"command=FLUSHDB db=0 keys=1", "command=FLUSHALL db=0 keys=0"} {
		if line := <-lines; !strings.Contains(line, want) || !strings.Contains(line, "addr="+c.LocalAddr().String()+" name=cron user=ops") {
			t.Errorf("the log has %q", line)
		}
	}
}
