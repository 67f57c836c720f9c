//go:build linux

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/slotd/slotd/node/bench/internal/load"
)

const (
	connections     = 50
	standardKeys    = 3_000_000
	smallValueBytes = 32
)

// turn is one server's spell under load.
type turn struct {
	load.Result
	serverCPU, loadCPU time.Duration
}

func (t turn) cpuPerRequest() float64 { return t.serverCPU.Seconds() / float64(t.Requests) }
func (t turn) perCPUSecond() float64  { return 1 / t.cpuPerRequest() }
func (t turn) p999() float64          { return t.P999.Seconds() }
func (t turn) loadBusy() float64      { return t.loadCPU.Seconds() / t.Elapsed.Seconds() }

func (l *lab) takeTurn(s *server, w load.Workload, pipeline, round int) (turn, error) {
	return l.runTurn(s, w, load.Options{Pipeline: pipeline, Seed: uint64(round)})
}

func (l *lab) runTurn(s *server, w load.Workload, opts load.Options) (turn, error) {
	opts.Addr, opts.Connections = s.Addr(), cmp.Or(opts.Connections, connections)
	serverBefore, err1 := cpuTime(s.PID())
	loadBefore, err2 := cpuTime(os.Getpid())
	ctx, cancel := context.WithTimeout(l.ctx, time.Duration(l.scaled(uint64(l.turn))))
	defer cancel()
	result, err3 := load.Run(ctx, w, opts)
	serverAfter, err4 := cpuTime(s.PID())
	loadAfter, err5 := cpuTime(os.Getpid())
	return turn{result, serverAfter - serverBefore, loadAfter - loadBefore}, errors.Join(err1, err2, err3, err4, err5, l.ctx.Err())
}

func (l *lab) compareTurns(servers pair[*server], w load.Workload, pipeline int) (pair[[]turn], error) {
	return inTurns(l.rounds, func(which, round int) (turn, error) { return l.takeTurn(servers[which], w, pipeline, round) })
}

// fill runs a workload once for each of its keys, on each of the servers.
func (l *lab) fill(w load.Workload, servers ...*server) error {
	for _, s := range servers {
		if _, err := load.Run(l.ctx, w.Once(), load.Options{Addr: s.Addr(), Connections: 4, Pipeline: 64}); err != nil {
			return err
		}
	}
	return l.ctx.Err()
}

// startFilled starts a pair of servers that hold every key of set.
func (l *lab) startFilled(set load.Workload, args ...string) (pair[*server], error) {
	servers, err := l.startPair(args...)
	if err != nil {
		return servers, err
	}
	return servers, l.fill(set, servers[:]...)
}

func throughput(l *lab) ([]row, error) {
	keys := l.scaled(standardKeys)
	servers, err := l.startFilled(load.Set(keys, smallValueBytes))
	if err != nil {
		return nil, err
	}
	var rates, costs, tails, headroom []row
	for _, w := range []load.Workload{load.Get(keys, smallValueBytes), load.Set(keys, smallValueBytes)} {
		for _, c := range []struct {
			pipeline int
			ratio    float64
		}{{1, 1}, {16, 2.2}, {64, 4}} {
			turns, err := l.compareTurns(servers, w, c.pipeline)
			if err != nil {
				return nil, err
			}
			name := fmt.Sprintf("%s, pipeline %d: ", w.Command[0], c.pipeline)
			rates = append(rates, measure(name+"requests a second", thousands, medians(turns, turn.PerSecond)).ratioAtLeast(c.ratio))
			costs = append(costs, measure(name+"server CPU a request", nanoseconds, medians(turns, turn.cpuPerRequest)))
			tails = append(tails, measure(name+"p99.9", milliseconds, medians(turns, turn.p999)))
			headroom = append(headroom, measure(name+"load generator busy", percent, medians(turns, turn.loadBusy)))
		}
	}
	return slices.Concat(rates, costs, tails, headroom), nil
}

func appendOnly(l *lab) ([]row, error) {
	// Without rewrites, neither server works during the other's turn.
	set := load.Set(l.scaled(standardKeys), smallValueBytes)
	servers, err := l.startFilled(set, "--appendonly", "yes", "--appendfsync", "everysec", "--auto-aof-rewrite-percentage", "0")
	if err != nil {
		return nil, err
	}
	turns, err := l.compareTurns(servers, set, 16)
	if err != nil {
		return nil, err
	}
	return []row{
		measure("SET, pipeline 16: requests a second", thousands, medians(turns, turn.PerSecond)).ratioAtLeast(1.5),
		measure("server CPU a request", nanoseconds, medians(turns, turn.cpuPerRequest)),
		measure("p99.9", milliseconds, medians(turns, turn.p999)),
	}, nil
}
