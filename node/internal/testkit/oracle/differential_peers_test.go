//go:build peers

package oracle

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/oracle/differential"
	"github.com/slotd/slotd/node/internal/testkit/oracle/transcript"
)

const (
	commandsPerRound     = 5000
	batchesPerComparison = 20
	maxFailedRounds      = 5
)

var commandCount = flag.Int("commands", 40_000, "how many commands the differential test sends")

func TestDifferential(t *testing.T) {
	runRounds(t, testproc.Slotd(t).Addr(), *commandCount)
}

// Whatever differs between two copies of Redis is a fault in the workload or in the comparison.
func TestDifferentialOfRedisWithItself(t *testing.T) {
	runRounds(t, testproc.Redis(t).Addr(), *commandCount/4)
}

func runRounds(t *testing.T, subject string, commands int) {
	reference := testproc.Redis(t).Addr()
	failed := 0
	for round := 0; round*commandsPerRound < commands && failed < maxFailedRounds; round++ {
		seed := *firstSeed + uint64(round)
		if !t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { runRound(t, subject, reference, seed) }) {
			t.Logf("to repeat it: make differential SEED=%d COMMANDS=%d", seed, commandsPerRound)
			failed++
		}
	}
}

// runRound starts from empty servers. The seed decides the protocol and the limits too.
func runRound(t *testing.T, subject, reference string, seed uint64) {
	for _, addr := range []string{subject, reference} {
		conn := dial(t, addr, 2)
		require(t, conn, "FLUSHALL")
		require(t, conn, "CONFIG", "SET", "notify-keyspace-events", "EAn")
		for setting := range slices.Chunk(limitFlags(seed), 2) {
			require(t, conn, "CONFIG", "SET", strings.TrimPrefix(setting[0], "--"), setting[1])
		}
	}
	rule, is74 := "comparable", redisRelease(t, reference) == transcript.Redis74
	if is74 {
		rule = "comparable-with-fields"
	}
	pair, err := differential.Connect(subject, reference, 2+int(seed%2))
	if err != nil {
		t.Fatal(err)
	}
	defer pair.Close()
	pair.Against74 = is74
	for i, batch := range generate(t, seed, rule, commandsPerRound) {
		if is74 {
			batch = slices.DeleteFunc(batch, differential.IsFaultyIn74)
		}
		if err := pair.Run(batch); err != nil {
			t.Fatal(err)
		}
		if i%batchesPerComparison == 0 {
			if err := pair.CompareData(); err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := pair.CompareData(); err != nil {
		t.Fatal(err)
	}
}
