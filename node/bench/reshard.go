//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/bench/internal/load"
	"github.com/slotd/slotd/slots"
)

const (
	movedSlots     = slots.Count / 2
	reshardWriters = 8
	movedValue     = 100 // bytes
)

// busyMove is a move of the lower half of the slots under writes.
type busyMove struct{ took, slowest time.Duration }

func reshard(l *lab) ([]row, error) {
	// Half of the keys are in the slots that move. The hash "b" is too.
	million := load.Set(l.scaled(2_000_000), movedValue)
	tenth := load.Set(max(1, million.Keys/10), movedValue)
	hash := load.Workload{Command: []string{"HSET", "b", "field:" + load.Number, "val:" + load.Number}, Reply: ":1\r\n", Keys: million.Keys}
	var took, slowest [3]pair[float64]
	for i, data := range []load.Workload{million, tenth, hash} {
		for which := range took[i] {
			move, err := l.moveUnderWrites(which, data, tenth.Keys)
			if l.stopServers(); err != nil {
				return nil, err
			}
			took[i][which], slowest[i][which] = move.took.Seconds(), move.slowest.Seconds()
		}
	}
	return []row{
		measure("8192 slots with 1M keys: duration", seconds, took[0]).atMost(3),
		measure("8192 slots with 1M keys: slowest reply", milliseconds, slowest[0]).atMost(0.100),
		measure("8192 slots with 100k keys: duration", seconds, took[1]),
		measure("1M keys: duration, relative to 100k", percent, pair[float64]{took[0][0] / took[1][0], took[0][1] / took[1][1]}).atMost(12),
		measure("a 2M-field hash: duration", seconds, took[2]),
		measure("a 2M-field hash: slowest reply", milliseconds, slowest[2]).atMost(0.100),
	}, nil
}

// moveUnderWrites fills one node, adds a second and times the operator's command.
func (l *lab) moveUnderWrites(which int, data load.Workload, writtenKeys uint64) (move busyMove, err error) {
	nodes, err := l.startCluster(which, l.bothCores, 1, 0)
	if err != nil {
		return move, err
	}
	source := nodes[0]
	target, err := l.start(which, l.bothCores, "--cluster-enabled", "yes")
	if err != nil {
		return move, err
	}
	if err := l.fill(data, source); err != nil {
		return move, err
	}
	if err := l.runClustertool("add-node", target.Addr(), source.Addr(), "--yes"); err != nil {
		return move, err
	}
	from, to, count := source.client.ClusterMyID(l.ctx).Val(), target.client.ClusterMyID(l.ctx).Val(), strconv.Itoa(movedSlots)
	command := exec.CommandContext(l.ctx, l.clustertool, "reshard", source.Addr(), "--from", from, "--to", to, "--slots", count, "--yes")
	if which == redisServer {
		command = exec.CommandContext(l.ctx, "redis-cli", "--cluster", "reshard", source.Addr(),
			"--cluster-from", from, "--cluster-to", to, "--cluster-slots", count, "--cluster-yes")
	}

	stop := l.startWriters(source, target, writtenKeys)
	l.sleep(100 * time.Millisecond)
	move.took, err = timed(func() error {
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", command, err, output[max(0, len(output)-1000):])
		}
		return nil
	})
	var writeErr error
	move.slowest, writeErr = stop()
	if err == nil && target.client.DBSize(l.ctx).Val() == 0 {
		err = errors.New("no key has reached the target")
	}
	return move, errors.Join(err, writeErr)
}

// startWriters overwrites keys of all slots through a cluster client, so that a
// wait includes its redirects. It also pings the target, which owns nothing yet.
func (l *lab) startWriters(source, target *server, keys uint64) (stop func() (slowest time.Duration, err error)) {
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{source.Addr()}, ReadTimeout: patience, MaxRedirects: 16})
	ctx, cancel := context.WithCancel(l.ctx)
	var writers sync.WaitGroup
	var waits [reshardWriters + 1]time.Duration
	var failures [reshardWriters + 1]error
	for i := range waits {
		writers.Go(func() {
			for n := uint64(i); ctx.Err() == nil && failures[i] == nil; n += reshardWriters {
				var wait time.Duration
				wait, failures[i] = timed(func() error {
					if i == reshardWriters {
						return target.client.Ping(l.ctx).Err()
					}
					return client.Set(l.ctx, fmt.Sprintf("key:%012d", n%keys), make([]byte, movedValue), 0).Err()
				})
				waits[i] = max(waits[i], wait)
				l.sleep(time.Millisecond)
			}
		})
	}
	return func() (time.Duration, error) {
		cancel()
		writers.Wait()
		return slices.Max(waits[:]), errors.Join(append(failures[:], client.Close())...)
	}
}
