// Package views looks at clustertool's console in Chromium, and at top in tmux.
package views

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"github.com/slotd/slotd/test/internal/shell"
)

const patience = time.Minute

// cluster is three shards of two, in three zones.
type cluster struct {
	shell.Shell
	tool  string
	addrs []string
}

func build(t *testing.T) (bin string) {
	bin = filepath.Join(shell.Checkout(t).Dir, "bin", "test-module")
	shell.Checkout(t).Run("go", "build", "-o", bin+"/", "./node/cmd/slotd", "./clustertool")
	return bin
}

func startCluster(t *testing.T) *cluster {
	logging.Disable()
	bin, first := build(t), shell.TenPorts(t)
	c := &cluster{Shell: shell.Shell{T: t, Dir: t.TempDir()}, tool: filepath.Join(bin, "clustertool")}
	for i := range 6 {
		host := fmt.Sprint("127.0.0.", 1+i%3)
		shell.Shell{T: t, Dir: t.TempDir()}.Start(filepath.Join(bin, "slotd"), "--bind", host, "--port", strconv.Itoa(first+i), "--save", "",
			"--cluster-enabled", "yes", "--availability-zone", fmt.Sprintf("eu-west-1%c", 'a'+i%3), "--maxmemory", "32mb",
			"--cluster-spread-primaries", "no", "--slowlog-log-slower-than", "100000", "--loglevel", "nothing")
		c.addrs = append(c.addrs, fmt.Sprint(host, ":", first+i))
		c.Await("PONG", c.tool, "call", c.addrs[i], "PING")
	}
	c.Run(c.tool, append([]string{"create", "--yes", "--replicas", "1"}, c.addrs...)...)
	return c
}

func (c *cluster) client(name string) *redis.ClusterClient {
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: c.addrs, ClientName: name, PoolSize: 1, ClusterStateReloadInterval: time.Second})
	c.T.Cleanup(func() { client.Close() })
	return client
}

// load keeps a named client reading some keys, the first most often, and writing others, until the test ends.
func (c *cluster) load(name string, batch int, keys ...string) {
	client, running := c.client(name), new(sync.WaitGroup)
	c.T.Cleanup(running.Wait)
	running.Go(func() {
		for ctx, start := c.T.Context(), time.Now(); ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			pipe := client.Pipeline()
			for range int(float64(batch) * (1 + math.Sin(time.Since(start).Seconds()/3)/3)) {
				pipe.Get(ctx, keys[rand.IntN(1+rand.IntN(len(keys)))])
				pipe.Set(ctx, fmt.Sprint("session:", rand.IntN(60_000)), strings.Repeat("x", 400), time.Hour)
			}
			_, _ = pipe.Exec(ctx) // some fail while a primary is replaced
		}
	})
}

// shardOf returns the primary and the replica that have a slot.
func (c *cluster) shardOf(slot int) (primary, replica redis.ClusterNode) {
	ranges, err := c.client("").ClusterSlots(context.Background()).Result()
	for _, r := range ranges {
		if r.Start <= slot && slot <= r.End && len(r.Nodes) == 2 {
			return r.Nodes[0], r.Nodes[1]
		}
	}
	c.T.Fatalf("no whole shard has slot %d: %v", slot, err)
	return primary, replica
}

// signaller returns a function that signals the process which is now at addr.
func (c *cluster) signaller(addr string) func(syscall.Signal) {
	_, rest, _ := strings.Cut(c.Run(c.tool, "call", addr, "INFO", "server"), "process_id:")
	pid, err := strconv.Atoi(strings.Fields(rest)[0])
	if err != nil {
		c.T.Fatal(err)
	}
	return func(signal syscall.Signal) {
		if err := syscall.Kill(pid, signal); err != nil {
			c.T.Fatal(err)
		}
	}
}

// slowCommand runs a script that takes long enough for the slow log.
func (c *cluster) slowCommand(key string) {
	script := redis.NewScript("local t = redis.call('TIME') repeat local u = redis.call('TIME') until (u[1]-t[1])*1e6+u[2]-t[2] > 110000")
	client := c.client("")
	for range 2 { // the second call is by its hash
		if err := script.Run(context.Background(), client, []string{key}).Err(); !errors.Is(err, redis.Nil) {
			c.T.Fatal(err)
		}
	}
}

func eventually(t *testing.T, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		if err := condition(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}
