//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

func sentinelFailover(l *lab) ([]row, error) {
	var rows []row
	for _, c := range []struct {
		name   string
		signal syscall.Signal
	}{{"kill -9", syscall.SIGKILL}, {"frozen", syscall.SIGSTOP}} {
		times, err := inTurns(l.rounds, func(which, _ int) (time.Duration, error) {
			defer l.stopServers()
			return l.timeSentinels(which, c.signal)
		})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		median := measure(c.name+": until all three name the new primary", seconds, medians(times, time.Duration.Seconds))
		slowest := measure(c.name+": the slowest round", seconds, worst(times, time.Duration.Seconds))
		if c.signal == syscall.SIGKILL {
			slowest = slowest.atMost(1.6)
		}
		rows = append(rows, median, slowest)
	}
	return rows, nil
}

// timeSentinels runs a primary, two replicas and three sentinels, all of one
// program, and returns how long after the signal the sentinels agree on a replica.
func (l *lab) timeSentinels(which int, signal syscall.Signal) (time.Duration, error) {
	primary, err := l.start(which, l.bothCores, "--repl-diskless-sync-delay", "0")
	if err != nil {
		return 0, err
	}
	if err := primary.client.Set(l.ctx, "key", "value", 0).Err(); err != nil {
		return 0, err
	}
	replicas := map[string]*server{}
	for range 2 {
		replica, err := l.start(which, l.bothCores, "--replicaof", primary.Host, strconv.Itoa(primary.Port))
		if err == nil {
			err = l.awaitInfo(replica, "replication", "master_link_status:up")
		}
		if err != nil {
			return 0, err
		}
		replicas[strconv.Itoa(replica.Port)] = replica
	}
	sentinels, err := l.startSentinels(which, primary)
	if err != nil {
		return 0, err
	}

	primary.Signal(signal)
	start := time.Now()
	var named string
	err = l.await("the sentinels to name a replica", func() (bool, error) {
		for i, s := range sentinels {
			addr, err := s.client.Do(l.ctx, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main").StringSlice()
			if err != nil || replicas[addr[1]] == nil || i > 0 && addr[1] != named {
				return false, err
			}
			named = addr[1]
		}
		return true, nil
	})
	took := time.Since(start)
	if err != nil {
		return 0, err
	}
	// The promotion has dropped this client's connection, which costs one attempt.
	_ = replicas[named].client.Ping(l.ctx).Err()
	return took, replicas[named].client.Set(l.ctx, "key", "written again", 0).Err()
}

// startSentinels returns once the three know each other and both replicas. The failover
// timeout is short only so that a split vote, which Redis waits out twice over, ends in a figure.
func (l *lab) startSentinels(which int, primary *server) ([]*server, error) {
	sentinels := make([]*server, 3)
	for i := range sentinels {
		s, err := l.prepare(which, l.bothCores)
		if err != nil {
			return nil, err
		}
		file := filepath.Join(s.Dir, "sentinel.conf")
		text := fmt.Sprintf("sentinel monitor main %s %d 2\nsentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 5000\n",
			primary.Host, primary.Port)
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			return nil, err
		}
		s.Command, sentinels[i] = append(s.Command, file, "--sentinel"), s
		if err := s.Launch(); err != nil {
			return nil, err
		}
	}
	for _, s := range sentinels {
		if err := l.awaitInfo(s, "sentinel", "status=ok,address="+primary.Addr()+",slaves=2,sentinels=3"); err != nil {
			return nil, err
		}
	}
	l.sleep(time.Second) // for the links to the sentinels that have just been found
	return sentinels, nil
}

func (l *lab) awaitInfo(s *server, section, want string) error {
	return l.await(want, func() (bool, error) {
		text, err := s.client.Info(l.ctx, section).Result()
		return strings.Contains(text, want), err
	})
}
