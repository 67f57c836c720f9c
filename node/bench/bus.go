//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/slotd/slotd/node/bench/internal/load"
)

func busTraffic(l *lab) ([]row, error) {
	const window = 30 * time.Second // one period of memberlist's push/pull
	primaries := max(3, int(l.scaled(40)))
	rates, err := inTurns(1, func(which, _ int) (float64, error) {
		defer l.stopServers()
		if _, err := l.startCluster(which, l.bothCores, primaries, 0); err != nil {
			return 0, err
		}
		l.pause(settling)
		before, err1 := loopbackBytes()
		start := time.Now()
		l.sleep(max(time.Duration(l.scaled(uint64(window))), 5*time.Second)) // a trial must span a heartbeat too
		after, err2 := loopbackBytes()
		return (after - before) / time.Since(start).Seconds() / float64(primaries), errors.Join(err1, err2)
	})
	if err != nil {
		return nil, err
	}
	sent := pair[float64]{rates[slotdServer][0], rates[redisServer][0]}
	return []row{measure("sent by each of 40 idle primaries", kilobytesPS, sent).atMost(4000)}, nil
}

// soak saturates every primary while all nodes save over and over. A primary
// that fences itself or is replaced fails the load, and so the scenario; the
// epoch also counts the elections that were lost.
func soak(l *lab) ([]row, error) {
	nodes, err := l.startCluster(slotdServer, l.bothCores, 6, 1, shortNodeTimeoutArgs...)
	if err != nil {
		return nil, err
	}
	epochBefore, err := l.currentEpoch(nodes[0])
	if err != nil {
		return nil, err
	}

	ctx, stop := context.WithTimeout(l.ctx, time.Duration(l.scaled(uint64(10*time.Minute))))
	defer stop()
	tags := []string{"{b}", "{c}", "{a}"} // one in each shard
	loadErrs := make(chan error, len(tags))
	for i, tag := range tags {
		set := load.Set(l.scaled(500_000), smallValueBytes)
		set.Command[1] = tag + load.Number
		go func() {
			_, err := load.Run(ctx, set, load.Options{Addr: nodes[i].Addr(), Connections: connections, Pipeline: 16})
			loadErrs <- err
			stop()
		}()
	}
	saves := 0
	for ; ctx.Err() == nil; l.sleep(100 * time.Millisecond) {
		for _, node := range nodes {
			if node.client.BgSave(ctx).Err() == nil { // it is refused while one is under way
				saves++
			}
		}
	}
	for range tags {
		err = errors.Join(err, <-loadErrs)
	}
	epochAfter, epochErr := l.currentEpoch(nodes[0])
	return []row{
		measure("elections in ten minutes", plainCount, slotdOnly(epochAfter-epochBefore)).atMost(0),
		measure("snapshots", plainCount, slotdOnly(float64(saves))),
	}, errors.Join(err, epochErr)
}

func (l *lab) currentEpoch(s *server) (float64, error) {
	info, err := parseFields(s.client.ClusterInfo(l.ctx))
	if err != nil {
		return 0, fmt.Errorf("CLUSTER INFO: %w", err)
	}
	return strconv.ParseFloat(info["cluster_current_epoch"], 64)
}
