//go:build chaos

package chaos

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

var pressureLength = flag.Duration("pressure", 2*time.Minute, "how long TestMemoryPressure lasts")

const (
	pressurePhase = 30 * time.Second
	// The writer sends at most this much in each writePeriod.
	writePeriod                   = 50 * time.Millisecond
	bytesPerPeriod, keysPerPeriod = 600 << 10, 300
	stalledReaders                = 10
)

// The containers have the manifests' 512 MiB, and the kernel kills a node that passes it.
func TestMemoryPressure(t *testing.T) {
	t.Parallel()
	c := testbed.Start(t, testbed.Options{Shards: 1, Replicas: 1, Settings: map[string]string{"maxmemory": "60%", "maxmemory-policy": "allkeys-lru"}})
	shard := c.AwaitHealed()[0]
	primary, replica := shard.Primary, shard.Replicas[0]
	if limit := infoNumber(t, primary, "maxmemory"); limit != 512<<20*60/100 {
		t.Fatalf("maxmemory is %d", limit)
	}
	w := newOverwriter(primary)
	for infoNumber(t, primary, "evicted_keys") == 0 {
		w.write(t, "SET", 20_000)
	}
	phases := []struct {
		command string
		size    int
	}{{"SET", 3000}, {"RPUSH", 50_000}, {"SET", 2 << 20}, {"HSET", 2000}, {"SET", 150_000}, {"SET", 200}}
	for i := range int(*pressureLength / pressurePhase) {
		phase, syncs := phases[i%len(phases)], infoNumber(t, primary, "sync_full")
		hangUp := stallReaders(t, c, primary)
		ask(t, primary, "BGSAVE", "SCHEDULE")
		// The replica comes back full, and too far behind to resume.
		c.Kill(replica)
		for range 20 {
			w.write(t, "SET", 2<<20)
		}
		c.Start(replica)
		for began := time.Now(); time.Since(began) < pressurePhase; c.Sleep(writePeriod * time.Duration(1+phase.size/bytesPerPeriod)) {
			w.write(t, phase.command, phase.size)
		}
		c.Await("the replica has had a full sync", func(ctx context.Context) error {
			if infoNumber(t, primary, "sync_full") == syncs {
				return fmt.Errorf("there have been only %d", syncs)
			}
			return replica.Ready(ctx)
		})
		c.Logf("%s of %d bytes: %d MB resident on the primary, and %d MB on the replica", phase.command, phase.size,
			infoNumber(t, primary, "used_memory_rss")>>20, infoNumber(t, replica, "used_memory_rss")>>20)
		hangUp()
	}
	c.Await("the replica has all keys", func(ctx context.Context) error {
		if want, got := primary.Client.DBSize(ctx).Val(), replica.Client.DBSize(ctx).Val(); got != want || want == 0 {
			return fmt.Errorf("it has %d of %d", got, want)
		}
		return nil
	})
}

func infoNumber(t *testing.T, n *testbed.Node, field string) int {
	t.Helper()
	_, rest, _ := strings.Cut(ask(t, n, "INFO"), "\n"+field+":")
	text, _, _ := strings.Cut(rest, "\r")
	number, err := strconv.Atoi(text)
	if err != nil {
		t.Fatal(field, err)
	}
	return number
}

// overwriter writes values that do not compress.
type overwriter struct {
	node  *testbed.Node
	noise []byte
}

func newOverwriter(n *testbed.Node) *overwriter {
	w := &overwriter{node: n, noise: make([]byte, 4<<20)}
	_, _ = rand.NewChaCha8([32]byte{}).Read(w.noise)
	return w
}

func (w *overwriter) write(t *testing.T, command string, size int) {
	t.Helper()
	ctx := t.Context()
	// On a loaded machine a node may pause for longer than a client's usual timeout.
	_, err := w.node.Client.WithTimeout(time.Minute).Pipelined(ctx, func(p redis.Pipeliner) error {
		for range min(max(bytesPerPeriod/size, 1), keysPerPeriod) {
			value := w.noise[rand.IntN(len(w.noise)-size):][:size]
			switch id := rand.IntN(50_000); command {
			case "HSET":
				p.HSet(ctx, fmt.Sprint("hash:", id%100), rand.Int(), value)
			case "RPUSH":
				p.RPush(ctx, fmt.Sprint("list:", id%100), value)
			default:
				p.Set(ctx, fmt.Sprint("string:", id), value, 0)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// stallReaders opens connections that ask for much, and read nothing.
func stallReaders(t *testing.T, c *testbed.Cluster, n *testbed.Node) (hangUp func()) {
	t.Helper()
	ask(t, n, "SET", "large", strings.Repeat("x", 200_000))
	ctx, hangUp := context.WithCancel(t.Context())
	for range stalledReaders {
		conn, err := n.Dial(ctx)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
			_, err = fmt.Fprintf(conn, "AUTH %s\n%s", c.Password, strings.Repeat("GET large\n", 1000))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return hangUp
}
