// Package locks_test runs a real lock library on a cluster.
package locks_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/go-redsync/redsync/v4"
	"github.com/go-redsync/redsync/v4/redis/goredis/v9"
	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/test/internal/shell"
)

// startCluster starts three shards of three, in which a failover loses no acknowledged lock.
func startCluster(t *testing.T) *redis.ClusterClient {
	bin, first := t.TempDir(), shell.TenPorts(t)
	shell.Checkout(t).Run("go", "build", "-o", bin, "./node/cmd/slotd", "./clustertool")
	sh, tool := shell.Shell{T: t, Dir: t.TempDir()}, filepath.Join(bin, "clustertool")
	var addrs []string
	for port := first; port < first+9; port++ {
		node := shell.Shell{T: t, Dir: t.TempDir()}
		node.Start(filepath.Join(bin, "slotd"), "--bind", "127.0.0.1", "--port", strconv.Itoa(port), "--save", "",
			"--cluster-enabled", "yes", "--cluster-durability", "quorum", "--loglevel", "warning")
		addrs = append(addrs, fmt.Sprint("127.0.0.1:", port))
		sh.Await("PONG", tool, "call", addrs[len(addrs)-1], "PING")
	}
	sh.Run(tool, append([]string{"create", "--yes", "--replicas", "2"}, addrs...)...)
	for _, addr := range addrs {
		sh.Await("cluster_durability_failures_tolerated:1", tool, "call", addr, "CLUSTER", "INFO")
	}
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: addrs, ClusterStateReloadInterval: time.Second})
	t.Cleanup(func() { client.Close() })
	return client
}

func killPrimaryOf(t *testing.T, client *redis.ClusterClient, key string) {
	primary, err := client.MasterForKey(t.Context(), key)
	if err != nil {
		t.Fatal(err)
	}
	pid, err := strconv.Atoi(strings.TrimSpace(primary.InfoMap(t.Context(), "server").Item("Server", "process_id")))
	if err == nil {
		err = syscall.Kill(pid, syscall.SIGKILL)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestALockOutlivesItsPrimary(t *testing.T) {
	client := startCluster(t)
	locks := redsync.New(goredis.NewPool(client))
	newMutex := func(options ...redsync.Option) *redsync.Mutex {
		return locks.NewMutex("{lock}", append(options, redsync.WithExpiry(10*time.Minute))...)
	}
	holder := newMutex()
	if err := holder.Lock(); err != nil {
		t.Fatal(err)
	}
	killPrimaryOf(t, client, holder.Name())

	// The new primary has the lock, but not the script that extends it.
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		if extended, err := holder.Extend(); extended {
			break
		} else if time.Now().After(deadline) {
			t.Fatalf("the holder cannot extend its lock: %v", err)
		}
	}
	var taken *redsync.ErrTaken
	if err := newMutex().TryLock(); !errors.As(err, &taken) {
		t.Fatalf("a rival's attempt gave %v", err)
	}
	if released, _ := newMutex(redsync.WithValue("a rival's")).Unlock(); released {
		t.Fatal("a rival has released the lock")
	}
	if released, err := holder.Unlock(); !released {
		t.Fatal(err)
	}

	// Without the lock, these would lose increments.
	const workers, rounds = 4, 25
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			mutex := newMutex(redsync.WithTries(60_000), redsync.WithRetryDelay(time.Millisecond))
			for range rounds {
				lockErr := mutex.Lock()
				n, _ := client.Get(t.Context(), "{lock}count").Int()
				setErr := client.Set(t.Context(), "{lock}count", n+1, 0).Err()
				if _, err := mutex.Unlock(); errors.Join(lockErr, setErr, err) != nil {
					t.Error(lockErr, setErr, err)
					return
				}
			}
		})
	}
	running.Wait()
	if n, err := client.Get(t.Context(), "{lock}count").Int(); n != workers*rounds {
		t.Errorf("the count is %d (%v), want %d", n, err, workers*rounds)
	}
}
