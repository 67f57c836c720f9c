//go:build linux

package main

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/slotd/slotd/node/bench/internal/load"
)

const pacedPipeline = 16

// halfOfRedisPeak returns the rate at which both servers are then driven.
func (l *lab) halfOfRedisPeak(redis *server, w load.Workload) (load.Options, error) {
	peak, err := l.takeTurn(redis, w, pacedPipeline, 0)
	return load.Options{Connections: connections, Pipeline: pacedPipeline, PerSecond: peak.PerSecond() / 2}, err
}

func fixedRateLatency(l *lab) ([]row, error) {
	keys := l.scaled(standardKeys)
	get, set := load.Get(keys, smallValueBytes), load.Set(keys, smallValueBytes)
	servers, err := l.startFilled(set)
	if err != nil {
		return nil, err
	}
	paced, err := l.halfOfRedisPeak(servers[redisServer], set)
	if err != nil {
		return nil, err
	}
	rows := []row{measure("requests a second", thousands, pair[float64]{paced.PerSecond, paced.PerSecond})}
	for _, c := range []struct {
		name string
		take func(s *server) (turn, error)
	}{
		{"GET", func(s *server) (turn, error) { return l.runTurn(s, get, paced) }},
		{"SET", func(s *server) (turn, error) { return l.runTurn(s, set, paced) }},
		{"GET while 1M other keys expire at once", func(s *server) (turn, error) { return l.whileKeysExpire(s, get, paced) }},
		{"SET of new keys, which evict", func(s *server) (turn, error) { return l.whileKeysAreEvicted(s, paced) }},
	} {
		turns, err := inTurns(l.rounds, func(which, _ int) (turn, error) { return c.take(servers[which]) })
		if err != nil {
			return nil, err
		}
		rows = append(rows, measure(c.name+": p99.9", milliseconds, medians(turns, turn.p999)).ratioAtMost(1))
	}
	return rows, nil
}

// whileKeysExpire lasts until the server has deleted them all.
func (l *lab) whileKeysExpire(s *server, w load.Workload, paced load.Options) (t turn, _ error) {
	const fillTime = 10 * time.Second // enough where new memory is slow to touch
	doomed, deadline := load.Set(l.scaled(1_000_000), smallValueBytes), time.Now().Add(fillTime)
	doomed.Command = append(doomed.Command, "PXAT", strconv.FormatInt(deadline.UnixMilli(), 10))
	doomed.Command[1] = "old:" + load.Number
	if err := errors.Join(l.fill(doomed, s), l.expectKeys(s, w.Keys+doomed.Keys)); err != nil {
		return t, err
	}
	l.sleep(time.Until(deadline))

	ctx, stop := context.WithCancel(l.ctx)
	expired := make(chan error, 1)
	go func() {
		defer stop()
		l.sleep(l.turn)
		expired <- l.await("the keys to expire", func() (bool, error) {
			l.sleep(200 * time.Millisecond)
			keys, err := s.client.DBSize(l.ctx).Uint64()
			return keys == w.Keys, err
		})
	}()
	paced.Addr = s.Addr()
	result, err := load.Run(ctx, w, paced)
	return turn{Result: result}, errors.Join(err, <-expired)
}

// whileKeysAreEvicted limits the server, the first time, to the memory that it has.
func (l *lab) whileKeysAreEvicted(s *server, paced load.Options) (turn, error) {
	memory, err := l.info(s, "memory")
	if err == nil && memory["maxmemory"] == "0" {
		err = errors.Join(
			s.client.ConfigSet(l.ctx, "maxmemory-policy", "allkeys-lru").Err(),
			s.client.ConfigSet(l.ctx, "maxmemory", memory["used_memory"]).Err())
	}
	if err != nil {
		return turn{}, err
	}
	paced.Seed = uint64(time.Now().UnixNano())
	return l.runTurn(s, load.Set(1e12, smallValueBytes), paced)
}

// keyGrowth needs 6 GB of memory, for Redis.
func keyGrowth(l *lab) ([]row, error) {
	few := load.Set(l.scaled(standardKeys), smallValueBytes)
	many := load.Set(10*few.Keys, smallValueBytes)
	servers, err := l.startFilled(few)
	if err != nil {
		return nil, err
	}
	before, err1 := l.settledMemory(servers, few.Keys)
	paced, err2 := l.halfOfRedisPeak(servers[redisServer], few)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	l.stopServers()
	if servers, err = l.startPair(); err != nil {
		return nil, err
	}
	runs, err := inTurns(1, func(which, _ int) (load.Result, error) {
		paced.Addr = servers[which].Addr()
		return load.Run(l.ctx, many.Once(), paced)
	})
	if err != nil {
		return nil, err
	}
	after, err := l.settledMemory(servers, many.Keys)
	before, after = each(before, few.Keys), each(after, many.Keys)
	return []row{
		measure("new keys a second", thousands, medians(runs, load.Result.PerSecond)),
		measure("p99.9", milliseconds, worst(runs, func(r load.Result) float64 { return r.P999.Seconds() })).ratioAtMost(1),
		measure("slowest reply", milliseconds, worst(runs, func(r load.Result) float64 { return r.Slowest.Seconds() })).atMost(0.010),
		measure("memory for each of 30M keys", plainBytes, after),
		measure("relative to 3M keys", percent, pair[float64]{after[0] / before[0], after[1] / before[1]}).atMost(1.1),
	}, err
}
