package persistence_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEveryKindOfDataComesBack(t *testing.T) {
	const aofOn = "--appendonly yes --aof-use-rdb-preamble "
	for name, c := range map[string]struct {
		args    string
		persist func(*nodetest.Conn)
	}{
		"snapshot":         {"--rdbcompression yes", func(c *nodetest.Conn) { c.Expect("SAVE", "OK") }},
		"plain snapshot":   {"--rdbcompression no --rdbchecksum no", func(c *nodetest.Conn) { c.Expect("DEBUG RELOAD", "OK") }},
		"incremental file": {aofOn + "yes", func(c *nodetest.Conn) { c.Expect("DEBUG LOADAOF", "OK") }},
		"RDB base":         {aofOn + "yes", rewrite},
		"base of commands": {aofOn + "no", rewrite},
	} {
		t.Run(name, func(t *testing.T) {
			n := nodetest.Start(t, strings.Fields(c.args)...)
			for seed := range uint64(2) {
				conn := n.Dial()
				churn(t, conn, "durable", seed, 4000)
				conn.Expect("SELECT "+strconv.Itoa(int(seed)), "OK")
				conn.Do("DEL", "big:x")
				fillLarge(conn)
				want := dataOf(t, n.Addr())
				c.persist(conn)
				must(t, dataOf(t, n.Addr()).Compare(want))
				n.Restart()
				must(t, dataOf(t, n.Addr()).Compare(want))
			}
		})
	}
}

// A write that fell into both a base and the file after it, or into neither, would show.
func TestRewritesUnderConcurrentWritesLoseAndRepeatNothing(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	control := n.Dial()
	var writers sync.WaitGroup
	for seed := range uint64(3) {
		c := n.Dial()
		writers.Go(func() { churn(t, c, "plain", seed, 10_000) })
	}
	done := make(chan struct{})
	go func() { writers.Wait(); close(done) }()
	for round, running := 0, true; running; round++ {
		control.Expect("CONFIG SET aof-use-rdb-preamble "+[]string{"yes", "no"}[round%2], "OK")
		rewrite(control)
		control.Expect("CLIENT PAUSE 60000 WRITE", "OK")
		want := control.Do("DEBUG", "DIGEST").String()
		copied := stopped(t)
		must(t, n.Persistence.AOF.Sync())
		must(t, os.CopyFS(copied.Dir, os.DirFS(n.Dir)))
		control.Expect("CLIENT UNPAUSE", "OK")
		copied.Restart("--appendonly", "yes")
		copied.Dial().Expect("DEBUG DIGEST", want)
		copied.Abort()
		select {
		case <-done:
			running = false
		default:
		}
	}
}

func TestKillingTheProcessDuringRewritesLosesNoAcknowledgedWrite(t *testing.T) {
	const writers = 4
	server := testproc.Slotd(t, "--appendonly", "yes", "--auto-aof-rewrite-min-size", "1", "--auto-aof-rewrite-percentage", "1")
	var acknowledged [writers]int64
	for round := range 9 {
		control := nodetest.Dial(t, "tcp", server.Addr())
		control.Expect("CONFIG SET appendfsync "+[]string{"always", "everysec", "no"}[round%3], "OK")
		if round == 0 {
			fill := []string{"MSET"}
			for i := range 30_000 {
				fill = append(fill, fmt.Sprint("filler:", i), "so that a rewrite takes a while")
			}
			control.Do(fill...)
		}
		var running sync.WaitGroup
		for w := range writers {
			counter, log := fmt.Sprint("counter:", w), fmt.Sprint("log:", w)
			got, _ := strconv.ParseInt(control.Do("GET", counter).Text, 10, 64)
			if logged := control.Do("LLEN", log).Int; got < acknowledged[w] || got > acknowledged[w]+1 || logged != got {
				t.Fatalf("round %d: %d were acknowledged, %d counted and %d logged\n%s", round, acknowledged[w], got, logged, server.Log())
			}
			acknowledged[w] = got
			c := nodetest.Dial(t, "tcp", server.Addr())
			running.Go(func() { countUntilKilled(c, counter, log, &acknowledged[w]) })
		}
		awaitRewrite(control)
		control.Do("BGREWRITEAOF")
		for range round * round * 4 { // lands the kill in a different phase each round
			control.Do("SET", "pace", "x")
		}
		server.Kill()
		running.Wait()
		server.Start()
	}
	if acknowledged[0] == 0 {
		t.Fatal("nothing was written")
	}
}

func countUntilKilled(c *nodetest.Conn, counter, log string, acknowledged *int64) {
	var request []byte
	for _, args := range [][]string{{"MULTI"}, {"INCR", counter}, {"RPUSH", log, "x"}, {"EXEC"}} {
		request = resp.AppendCommand(request, args...)
	}
	for {
		_, err := c.Write(request)
		var reply resp.Value
		for i := 0; i < 4 && err == nil; i++ {
			reply, err = c.TryReceive()
		}
		if err != nil || len(reply.Elements) == 0 {
			return
		}
		*acknowledged = reply.Elements[0].Int
	}
}

func TestSIGTERMSavesOnlyWithSaveRules(t *testing.T) {
	server := testproc.Slotd(t)
	for _, c := range []struct{ rules, want string }{{"", "nil"}, {"3600 1", `"v"`}} {
		conn := nodetest.Dial(t, "tcp", server.Addr())
		conn.Do("CONFIG", "SET", "save", c.rules)
		conn.Expect("SET k v", "OK")
		if code := server.Stop(); code != 0 {
			t.Fatalf("exit code %d\n%s", code, server.Log())
		}
		server.Start()
		nodetest.Dial(t, "tcp", server.Addr()).Expect("GET k", c.want)
	}
}

// Each folder under testdata/datafolders was written by one version of the formats.
func TestStoredFoldersOpen(t *testing.T) {
	folders, err := filepath.Glob("../../../testdata/datafolders/v*")
	if err != nil || len(folders) == 0 {
		t.Fatalf("no folders: %v", err)
	}
	for _, folder := range folders {
		reference := nodetest.Start(t)
		c := reference.Dial()
		for line := range strings.Lines(filesIn(t, folder)["commands.txt"]) {
			must(t, c.Do(strings.Fields(line)...).Err())
		}
		for _, args := range []string{"--appendonly no", "--appendonly yes", "--appendonly yes --appenddirname commandsdir"} {
			n := stopped(t)
			must(t, os.CopyFS(n.Dir, os.DirFS(folder)))
			if args != "--appendonly no" {
				must(t, os.Remove(filepath.Join(n.Dir, "dump.rdb")))
			}
			n.Restart(strings.Fields(args)...)
			must(t, dataOf(t, n.Addr()).Compare(dataOf(t, reference.Addr())))
		}
	}
}

func TestStoredFiltersAndFunctionsOpen(t *testing.T) {
	for _, appendOnly := range []string{"no", "yes"} {
		n := stopped(t)
		must(t, os.CopyFS(n.Dir, os.DirFS("../../../testdata/datafolders/extras-v1")))
		n.Restart("--appendonly", appendOnly)
		c := n.Dial()
		c.Expect("BF.MEXISTS filter a b c d e f g absent", "[1 1 1 1 1 1 1 0]")
		c.Expect("BF.INFO filter CAPACITY", "[12]")
		c.Expect("BF.CARD filter", "7")
		c.Expect("BF.MEXISTS implicit a absent", "[1 0]")
		c.Expect("FCALL early 0", "1")
		c.Expect("FCALL late 0", "2")
	}
}
