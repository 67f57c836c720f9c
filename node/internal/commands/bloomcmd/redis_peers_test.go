//go:build peers

package bloomcmd_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestRedisLoadsAFileOnlyWithoutFilters(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	fill(c, "f")
	c.Expect("CL.THROTTLE limit 0 1 100000", "[0 1 0 -1 100000]")
	redis := testproc.New(t, testproc.Peer(t, "redis-server"))
	file := filepath.Join(redis.Dir, "dump.rdb")
	save := func() {
		c.Expect("SAVE", "OK")
		if err := os.Rename(filepath.Join(n.Dir, "dump.rdb"), file); err != nil {
			t.Fatal(err)
		}
	}

	save()
	if output, err := exec.Command(testproc.Peer(t, "redis-check-rdb"), file).CombinedOutput(); err != nil {
		t.Errorf("the file is not sound: %v\n%s", err, output)
	}
	if redis.Launch() == nil || !strings.Contains(redis.Log(), "slotd-blm") {
		t.Fatalf("Redis does not refuse the filter by name:\n%s", redis.Log())
	}

	c.Expect("DEL f", "1")
	save()
	redis.Start()
	nodetest.Dial(t, "tcp", redis.Addr()).Expect("GET limit", c.Do("GET", "limit").String())
}
