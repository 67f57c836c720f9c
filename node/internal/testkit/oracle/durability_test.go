package oracle

import (
	"flag"
	"fmt"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/differential"
	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

const commandsBeforeReload = 3000

var reloadRounds = flag.Int("reloads", 4, "how many random datasets each test of files and replicas tries")

// loggedNode is a node that has run random commands with the AOF on.
type loggedNode struct {
	*nodetest.Node
	seed uint64
	conn *wire.Conn
	data differential.Dataset // what the commands left
}

// forEachLoggedNode runs check once a seed. With even seeds the AOF is rewritten while the commands run.
func forEachLoggedNode(t *testing.T, rule string, check func(*testing.T, loggedNode)) {
	for round := range *reloadRounds {
		seed := *firstSeed + uint64(round)
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			n := nodetest.Start(t, append(limitFlags(seed), "--appendonly", "yes", "--appendfsync", "no")...)
			conn := dial(t, n.Addr(), 2)
			batches := generate(t, seed, rule, commandsBeforeReload)
			for i, batch := range batches {
				if i == len(batches)/2 && seed%2 == 0 {
					require(t, conn, "BGREWRITEAOF")
				}
				runIgnoringReplies(t, conn, batch)
			}
			n.Dial().Await("INFO persistence", "aof_rewrite_in_progress:0")
			check(t, loggedNode{n, seed, conn, readDataset(t, n.Addr())})
		})
	}
}

func TestFilesGiveBackTheData(t *testing.T) {
	forEachLoggedNode(t, "durable-with-fields", func(t *testing.T, n loggedNode) {
		for _, reload := range []string{"LOADAOF", "RELOAD"} {
			require(t, n.conn, "DEBUG", reload)
			if err := readDataset(t, n.Addr()).Compare(n.data); err != nil {
				t.Fatalf("after DEBUG %s: %v", reload, err)
			}
		}
	})
}

func TestReplicaHoldsTheSameData(t *testing.T) {
	for round := range *reloadRounds {
		seed := *firstSeed + uint64(round)
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			flags := append(limitFlags(seed), "--repl-diskless-sync-delay", "0")
			primary, replica := nodetest.Start(t, flags...), nodetest.Start(t, flags...)
			conn := dial(t, primary.Addr(), 2)
			batches := generate(t, seed, "durable-with-fields", commandsBeforeReload)
			for i, batch := range batches {
				if i == len(batches)/3 {
					replica.Dial().Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", primary.Port), "OK")
				}
				runIgnoringReplies(t, conn, batch)
			}
			require(t, conn, "SET", "last", "write")
			if acknowledged := require(t, conn, "WAIT", "1", "9000"); acknowledged.Int() != 1 {
				t.Fatal("the replica has not caught up")
			}
			if err := readDataset(t, replica.Addr()).Compare(readDataset(t, primary.Addr())); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func runIgnoringReplies(t *testing.T, conn *wire.Conn, commands [][]string) {
	t.Helper()
	if err := conn.Send(commands...); err != nil {
		t.Fatal(err)
	}
	for _, args := range commands {
		if _, err := conn.Read(); err != nil {
			t.Fatalf("%.200s: %v", wire.FormatCommand(args), err)
		}
	}
}

func readDataset(t *testing.T, addr string) differential.Dataset {
	t.Helper()
	dataset, err := differential.ReadDataset(addr)
	if err != nil {
		t.Fatal(err)
	}
	return dataset
}
