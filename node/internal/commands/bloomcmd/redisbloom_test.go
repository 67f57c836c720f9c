package bloomcmd_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// countFound asks for the items with numbers from one to another, which have many lengths.
func countFound(c *nodetest.Conn, command, key string, from, to int) (found int) {
	args := []string{command, key}
	for i := from; i < to; i++ {
		args = append(args, strconv.Itoa(i)+strings.Repeat("\xe9", i%20))
	}
	for _, answer := range c.Do(args...).Elements {
		found += int(answer.Int)
	}
	return found
}

// RedisBloom's own code wrote the file, with items 0 to 1999 in each filter.
func TestRedisBloomsFiltersKeepTheirItems(t *testing.T) {
	file, err := os.ReadFile("testdata/redisbloom.rdb")
	if err != nil {
		t.Fatal(err)
	}
	n := nodetest.Start(t, "--aof-use-rdb-preamble", "no")
	if err := os.WriteFile(filepath.Join(n.Dir, "dump.rdb"), file, 0o600); err != nil {
		t.Fatal(err)
	}
	c := n.Dial()
	c.Expect("DEBUG RELOAD NOSAVE", "OK")
	c.Expect("BF.INFO scaled FILTERS", "[5]")
	keys := []string{"scaled", "fixed", "rounded"}
	for _, key := range keys {
		if found, others := countFound(c, "BF.MEXISTS", key, 0, 2000), countFound(c, "BF.MEXISTS", key, 2000, 12000); found != 2000 || others > 200 {
			t.Errorf("%s has %d of its 2000 items, and %d of 10000 others", key, found, others)
		}
	}
	countFound(c, "BF.MADD", "scaled", 2000, 9000) // into the last of RedisBloom's layers, and then a new one
	c.Expect("CONFIG SET appendonly yes", "OK")
	c.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
	for _, reload := range []string{"DEBUG LOADAOF", "DEBUG RELOAD"} {
		c.Expect(reload, "OK")
		if found := countFound(c, "BF.MEXISTS", "scaled", 0, 9000); found != 9000 {
			t.Errorf("after %s, %d of 9000 items are found", reload, found)
		}
	}
	n.Engine.SetOlderPeer("old:7000")
	if got := c.Do("RESTORE", "copy", "0", c.Do("DUMP", "fixed").Text).Text; !strings.Contains(got, "old:7000") {
		t.Errorf("beside an older member, RESTORE gives %q", got)
	}
}
