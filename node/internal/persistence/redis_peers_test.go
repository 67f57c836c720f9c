//go:build peers

package persistence_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var layouts = []string{
	"--appendonly no",
	"--appendonly yes --aof-use-rdb-preamble yes",
	"--appendonly yes --aof-use-rdb-preamble no",
}

// fillAndPersist leaves data in the snapshot, or in both a base and an incremental file.
func fillAndPersist(t *testing.T, c *nodetest.Conn, layout string) {
	churn(t, c, "plain", 1, 5000)
	c.Expect("SELECT 0", "OK")
	fillLarge(c)
	if layout == layouts[0] {
		c.Expect("SAVE", "OK")
		return
	}
	rewrite(c)
	churn(t, c, "string-command", 2, 500)
	churn(t, c, "zset-command", 3, 500)
}

func TestRedisLoadsOurFiles(t *testing.T) {
	for _, layout := range layouts {
		n := nodetest.Start(t, strings.Fields(layout)...)
		fillAndPersist(t, n.Dial(), layout)
		n.Persistence.AOF.Mark("a history", "")
		must(t, n.Persistence.AOF.Sync())

		redis := testproc.New(t, testproc.Peer(t, "redis-server"), strings.Fields(layout+" --sanitize-dump-payload yes")...)
		must(t, os.CopyFS(redis.Dir, os.DirFS(n.Dir)))
		checker := exec.Command(testproc.Peer(t, "redis-check-aof"), filepath.Join(redis.Dir, "appendonlydir/appendonly.aof.manifest"))
		if layout == layouts[0] {
			checker = exec.Command(testproc.Peer(t, "redis-check-rdb"), filepath.Join(redis.Dir, "dump.rdb"))
		}
		if out, err := checker.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", layout, err, out)
		}
		redis.Start()
		must(t, dataOf(t, n.Addr()).Compare(dataOf(t, redis.Addr())))
	}
}

func TestWeLoadTheFilesOfRedis(t *testing.T) {
	for _, layout := range layouts {
		redis := testproc.Redis(t, strings.Fields(layout)...)
		fillAndPersist(t, nodetest.Dial(t, "tcp", redis.Addr()), layout)
		// Redis itself loses a deleted pending entry in a base of commands.
		redis.Stop()
		n := stopped(t)
		must(t, os.CopyFS(n.Dir, os.DirFS(redis.Dir)))
		redis.Start()
		n.Restart(strings.Fields(layout)...)
		must(t, dataOf(t, n.Addr()).Compare(dataOf(t, redis.Addr())))
	}
}

func TestPayloadsGoBothWaysWithRedis(t *testing.T) {
	n, redis := nodetest.Start(t), testproc.Redis(t, "--sanitize-dump-payload", "yes")
	ours, theirs := n.Dial(), nodetest.Dial(t, "tcp", redis.Addr())
	for _, way := range [][2]*nodetest.Conn{{ours, theirs}, {theirs, ours}} {
		from, to := way[0], way[1]
		from.Do("FLUSHALL")
		to.Do("FLUSHALL")
		for _, rule := range []string{"string", "list", "hash", "set", "zset", "stream", "hll"} {
			churn(t, from, rule+"-command", 1, 500)
		}
		fillLarge(from)
		for _, key := range from.Do("KEYS", "*").Elements {
			must(t, to.Do("RESTORE", key.Text, "0", from.Do("DUMP", key.Text).Text).Err())
			from.Do("PERSIST", key.Text)
		}
		must(t, dataOf(t, n.Addr()).Compare(dataOf(t, redis.Addr())))
	}
}

func TestOldFilesLoadAsInRedis(t *testing.T) {
	for _, name := range []string{
		"hash_as_ziplist", "multiple_databases", "rdb_version_5_with_checksum", "redis_50_with_streams",
		"sorted_set_as_ziplist", "ziplist_with_integers", "zipmap_that_doesnt_compress",
	} {
		file := sample(t, "public/"+name+".rdb")
		n, redis := stopped(t), testproc.New(t, testproc.Peer(t, "redis-server"))
		writeFile(t, n.Dir, "dump.rdb", file)
		writeFile(t, redis.Dir, "dump.rdb", file)
		n.Restart()
		redis.Start()
		must(t, dataOf(t, n.Addr()).Compare(dataOf(t, redis.Addr())))
	}
}
