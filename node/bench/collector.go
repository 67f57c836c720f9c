//go:build linux

package main

import (
	"errors"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"time"
)

// collectorShare measures what the collector takes of slotd's CPU time while it holds 5M
// collections that Redis would keep in hash tables, under writes to them and to a stream.
func collectorShare(l *lab) ([]row, error) {
	s, err := l.prepare(slotdServer, l.serverCore)
	if err != nil {
		return nil, err
	}
	s.Command = append([]string{"env", "GODEBUG=gctrace=1"}, s.Command...)
	if err := s.Launch(); err != nil {
		return nil, err
	}
	held := []shape{
		{prefix: "hash", keys: 4_960_000, elements: 1, command: func(key string, _ int, r *draws) []string {
			return []string{"HSET", key, "name", r.text(12), "visits", r.below(1000), "profile", r.text(70 + r.IntN(60))}
		}},
		{prefix: "set", keys: 20_000, elements: 200, command: func(key string, _ int, r *draws) []string {
			return []string{"SADD", key, "member:" + r.below(400)}
		}},
		{prefix: "zset", keys: 20_000, elements: 200, command: func(key string, _ int, r *draws) []string {
			return []string{"ZADD", key, r.below(1e6), "member:" + r.below(400)}
		}},
	}
	for _, sh := range held {
		if err := l.fillShape(s, sh); err != nil {
			return nil, err
		}
	}
	p, err := l.dialPipeline(s)
	if err != nil {
		return nil, err
	}
	defer p.conn.Close()
	collectingBefore, err1 := collectorTime(s)
	before, err2 := cpuTime(s.PID())
	r := &draws{rand.New(rand.NewPCG(3, 4))}
	for round := uint64(0); round < l.scaled(4000) && err == nil; round++ {
		var requests [][]string
		for range 250 {
			for _, sh := range held {
				requests = append(requests, sh.command(shapeKey(sh.prefix, r.Uint64N(l.scaled(sh.keys))), 0, r))
			}
			// Unlike the others, this write makes garbage.
			requests = append(requests, []string{"XADD", "log", "MAXLEN", "~", "10000", "*", "line", r.text(100)})
		}
		err = p.send(encodeRequests(requests))
	}
	collectingAfter, err3 := collectorTime(s)
	after, err4 := cpuTime(s.PID())
	share := (collectingAfter - collectingBefore).Seconds() / (after - before).Seconds()
	return []row{measure("the collector's share of the CPU time, with 5M collections", percent, slotdOnly(share)).atMost(0.03)},
		errors.Join(err, err1, err2, err3, err4, l.expectNoErrors(s))
}

// collectorTime adds up the CPU times in the runtime's trace of collections.
func collectorTime(s *server) (total time.Duration, _ error) {
	log, err := os.ReadFile(s.LogPath)
	for _, line := range regexp.MustCompile(`ms clock, (\S+)\+(\S+)/(\S+)/(\S+)\+(\S+) ms cpu`).FindAllSubmatch(log, -1) {
		for _, phase := range line[1:] {
			ms, _ := strconv.ParseFloat(string(phase), 64)
			total += time.Duration(ms * float64(time.Millisecond))
		}
	}
	return total, err
}
