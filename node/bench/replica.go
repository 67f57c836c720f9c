//go:build linux

package main

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/slotd/slotd/node/bench/internal/load"
)

// replicaCost puts each replica on the load's core, so that the primary has
// its own. The replica then lags, and the primary's CPU is counted until it
// has caught up.
func replicaCost(l *lab) ([]row, error) {
	set := load.Set(l.scaled(standardKeys), smallValueBytes)
	primaries, err := l.startFilled(set, "--repl-diskless-sync-delay", "0")
	if err != nil {
		return nil, err
	}
	for which, primary := range primaries {
		if err := l.attachReplica(which, primary); err != nil {
			return nil, err
		}
		// After the fork of a full sync, Redis pays once for each page that it writes.
		if err := errors.Join(l.fill(set, primary), l.awaitReplicas(primary, 1)); err != nil {
			return nil, err
		}
	}
	turns, err := inTurns(l.rounds, func(which, round int) (turn, error) {
		primary := primaries[which]
		before, err1 := cpuTime(primary.PID())
		t, err2 := l.takeTurn(primary, set, 16, round)
		err3 := l.awaitReplicas(primary, 1)
		after, err4 := cpuTime(primary.PID())
		t.serverCPU = after - before
		return t, errors.Join(err1, err2, err3, err4)
	})
	if err != nil {
		return nil, err
	}
	for _, primary := range primaries {
		if stats, err := l.info(primary, "stats"); err != nil || stats["sync_full"] != "1" {
			return nil, errors.Join(err, fmt.Errorf("the replica did not stay attached: %q full syncs", stats["sync_full"]))
		}
	}
	return []row{
		measure("SET, pipeline 16: the primary's CPU a request", nanoseconds, medians(turns, turn.cpuPerRequest)).ratioAtMost(2.0 / 3),
	}, nil
}

func (l *lab) attachReplica(which int, primary *server) error {
	replica, err := l.start(which, l.loadCore, "--cluster-enabled", "yes")
	if err != nil {
		return err
	}
	id, err := primary.client.ClusterMyID(l.ctx).Result()
	if err != nil {
		return err
	}
	if err := replica.client.ClusterMeet(l.ctx, primary.Host, strconv.Itoa(primary.Port)).Err(); err != nil {
		return err
	}
	err = l.await("the replica to meet its primary", func() (bool, error) {
		return replica.client.ClusterReplicate(l.ctx, id).Err() == nil, nil
	})
	if err != nil {
		return err
	}
	return l.awaitReplicas(primary, 1)
}

// awaitReplicas returns once count replicas hold all that the primary has written.
func (l *lab) awaitReplicas(primary *server, count int) error {
	return l.await("the replicas to catch up", func() (bool, error) {
		pipe := primary.client.Pipeline()
		pipe.Incr(l.ctx, "{b}:mark") // WAIT waits only for the connection's own writes
		acks := pipe.Do(l.ctx, "WAIT", count, 1000)
		_, err := pipe.Exec(l.ctx)
		return acks.Val() == int64(count), err
	})
}
