package oracle

import (
	"flag"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
	"github.com/slotd/slotd/node/internal/testkit/oracle/workload"
)

const commandsPerBatch = 25

var firstSeed = flag.Uint64("seed", 1, "the seed of the first round of random commands")

func dial(t *testing.T, addr string, protocol int) *wire.Conn {
	t.Helper()
	conn, err := wire.Dial(addr, protocol)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

func require(t *testing.T, conn *wire.Conn, args ...string) wire.Reply {
	t.Helper()
	reply, err := conn.Require(args...)
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

// limitFlags returns the usual limits for packed values or, for half of the
// seeds, limits so low that collections cross them all the time.
func limitFlags(seed uint64) (flags []string) {
	for name, values := range map[string][2]string{
		"hash-max-listpack-entries": {"128", "8"},
		"hash-max-listpack-value":   {"64", "16"},
		"list-max-listpack-size":    {"-2", "4"},
		"set-max-intset-entries":    {"512", "8"},
		"zset-max-listpack-entries": {"128", "8"},
		"zset-max-listpack-value":   {"64", "16"},
		"stream-node-max-entries":   {"100", "4"},
		"hll-sparse-max-bytes":      {"3000", "200"},
	} {
		flags = append(flags, "--"+name, values[seed/2%2])
	}
	return flags
}

// generate returns at least count commands, in batches that split no transaction.
func generate(t *testing.T, seed uint64, rule string, count int) (batches [][][]string) {
	t.Helper()
	generator, err := workload.New(seed)
	if err != nil {
		t.Fatal(err)
	}
	for count > 0 {
		var batch [][]string
		for len(batch) < commandsPerBatch {
			batch = append(batch, generator.Next(rule)...)
		}
		batches = append(batches, batch)
		count -= len(batch)
	}
	return batches
}
