package moves_test

import (
	"fmt"
	"testing"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func frame(kind byte, payload []byte) []byte {
	return append([]byte{kind, 0, 0, byte(len(payload))}, payload...)
}

// The test stands in for the source of a move that has begun.
func TestTargetSpeaksWithOlderAndNewerSources(t *testing.T) {
	t.Parallel()
	write := frame(0, resp.AppendCommand(nil, "SET", "b", "v"))
	late := frame(0, resp.AppendCommand(nil, "SET", "{b}late", "v")) // as a key's expiry is sent within the pause
	for name, source := range map[string]struct {
		pairs, greeting string
		rounds          [][]byte
	}{
		"older": {"", "OK", [][]byte{frame(0, nil), append(write, frame(0, nil)...), append(frame(0, nil), late...)}},
		"newer": {" COLOUR blue VERSION 9", "OK VERSION 2", [][]byte{
			append(frame(7, []byte("news")), append(write, frame(1, []byte("politely save"))...)...), append(frame(1, []byte("final")), late...),
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := nodetest.StartCluster(t, 2)
			target := nodes[1]
			giveDisk(target, savingRarely()...)
			migrateUntil(t, nodes[0], target, migrate.Connecting)
			awaitStage(t, target, gossip.MoveCopying)
			link := target.Dial()
			link.Expect(fmt.Sprint("CLUSTER SYNCSLOTS ", nodes[0].Moves.Reports()[0].ID, " ", nodes[0].ID(), " 1", source.pairs), source.greeting)
			for _, round := range source.rounds {
				link.SendRaw(round)
				reply := link.Receive().Text
				for reply == "WAIT" && source.pairs != "" {
					reply = link.Receive().Text
				}
				if reply != "OK" {
					t.Fatalf("the target answers %q", reply)
				}
			}
			if got := onDisk(t, target, nil, "GET b"); got != `"v"` {
				t.Errorf("the target has %s on disk", got)
			}
			c := target.Dial()
			c.Await(countKeys, "2")
			c.Expect("FLUSHALL", "OK")
			c.Expect(countKeys, "2")
		})
	}
}
