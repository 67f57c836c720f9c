package keycmd_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// Replies and keyspace events are covered by the transcripts.

func TestJournalHoldsOnlyChangesAndNeedsNoClock(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("MSET k 1 j 2", "OK")
	for _, step := range [][2]string{
		{"EXPIRE k 100 XX", ""},
		{"EXPIRE k 100 NX", "PEXPIREAT k <expiry>"},
		{"PEXPIRE k 200000 GT", "PEXPIREAT k <expiry>"},
		{"PERSIST k", "PERSIST k"},
		{"RENAME k k", ""},
		{"RENAMENX k j", ""},
		{"COPY k j", ""},
		{"COPY k j REPLACE", "COPY k j REPLACE"},
		{"EXPIRE k -1", "DEL k"},
		{"DEL k", ""},
		{"MOVE j 1", "MOVE j 1"},
		{"SWAPDB 0 1", "SWAPDB 0 1"},
		{"FLUSHDB", "FLUSHDB"},
		{"FLUSHALL ASYNC", "FLUSHALL ASYNC"},
	} {
		got := n.Effects(c, step[0])
		if want := strings.ReplaceAll(step[1], "<expiry>", c.Do("PEXPIRETIME", "k").String()); got != want {
			t.Errorf("%s journals %q, want %q", step[0], got, want)
		}
	}
}

func TestScanFindsEveryLastingKeyWhileOthersComeAndGo(t *testing.T) {
	const lasting = 3000
	for _, prefix := range []string{"key", "{tag}", "{}{tag}"} {
		c := nodetest.Start(t).Dial()
		batch := func(command, kind string, from, count int) {
			args := []string{command}
			for i := range count {
				if args = append(args, fmt.Sprint(prefix, kind, from+i)); command == "MSET" {
					args = append(args, "v")
				}
			}
			if err := c.Do(args...).Err(); err != nil {
				t.Fatal(err)
			}
		}
		batch("MSET", ":lasting:", 0, lasting)

		found, cursor, calls := map[string]bool{}, "0", 0
		for ; calls == 0 || cursor != "0"; calls++ {
			page := c.Do("SCAN", cursor, "COUNT", "100", "MATCH", prefix+":lasting:*")
			cursor = page.Elements[0].Text
			for _, key := range page.Elements[1].Elements {
				found[key.Text] = true
			}
			batch([]string{"MSET", "DEL"}[calls/8%2], ":passing:", calls%8*500, 500)
		}
		if len(found) != lasting || calls < lasting/200 {
			t.Errorf("prefix %s: found %d of %d keys in %d calls", prefix, len(found), lasting, calls)
		}
	}
}
