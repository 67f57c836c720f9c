//go:build peers

package oracle

import (
	"os"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/transcript"
)

func TestRedisLoadsTheSameDataFromOurFiles(t *testing.T) {
	rule := "durable"
	if redisRelease(t, testproc.Redis(t).Addr()) >= transcript.Redis74 {
		rule = "durable-with-fields"
	}
	forEachLoggedNode(t, rule, func(t *testing.T, n loggedNode) {
		require(t, n.conn, "SAVE")
		for _, appendOnly := range []string{"yes", "no"} {
			redis := testproc.New(t, testproc.Peer(t, "redis-server"), append(limitFlags(n.seed), "--appendonly", appendOnly)...)
			if err := os.CopyFS(redis.Dir, os.DirFS(n.Dir)); err != nil {
				t.Fatal(err)
			}
			redis.Start()
			nodetest.Dial(t, "tcp", redis.Addr()).Await("INFO persistence", "loading:0")
			if err := n.data.Compare(readDataset(t, redis.Addr())); err != nil {
				t.Errorf("with appendonly %s: %v", appendOnly, err)
			}
		}
	})
}
