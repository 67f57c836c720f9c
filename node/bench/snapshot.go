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

// busySave is a BGSAVE under load.
type busySave struct {
	load.Result
	took   time.Duration
	growth float64 // the peak of memory, as a share on top of what there was
}

func (b busySave) slowest() float64 { return b.Slowest.Seconds() }
func (b busySave) grown() float64   { return b.growth }
func (b busySave) seconds() float64 { return b.took.Seconds() }

func (l *lab) compareBusySaves(servers pair[*server], overwrite load.Workload) (pair[[]busySave], error) {
	return inTurns(l.rounds, func(which, round int) (busySave, error) {
		return l.saveUnderLoad(servers[which], overwrite, round)
	})
}

func (l *lab) saveUnderLoad(s *server, overwrite load.Workload, round int) (save busySave, err error) {
	ctx, stopLoad := context.WithCancel(l.ctx)
	loadErr := make(chan error, 1)
	go func() {
		var err error
		save.Result, err = load.Run(ctx, overwrite, load.Options{Addr: s.Addr(), Connections: connections, Pipeline: 16, Seed: uint64(round)})
		loadErr <- err
	}()
	l.sleep(100 * time.Millisecond) // so that the start of the save meets requests in flight
	save.took, save.growth, err = l.watchSave(s)
	stopLoad()
	err = errors.Join(err, <-loadErr)
	return save, err
}

func (l *lab) watchSave(s *server) (took time.Duration, growth float64, err error) {
	before, err := residentBytes(s.PID())
	if err != nil {
		return 0, 0, err
	}
	start, peak := time.Now(), before
	if err := s.client.BgSave(l.ctx).Err(); err != nil {
		return 0, 0, err
	}
	var info fields
	err = l.await("the end of BGSAVE", func() (bool, error) {
		bytes, err := residentBytes(s.PID())
		if err == nil {
			peak = max(peak, bytes)
			info, err = l.info(s, "persistence")
		}
		return info["rdb_bgsave_in_progress"] == "0", err
	})
	if err == nil && info["rdb_last_bgsave_status"] != "ok" {
		err = fmt.Errorf("BGSAVE failed:\n%s", s.Log())
	}
	// The pages that a fork has copied are in no figure of the parent but this one.
	copied, _ := strconv.ParseFloat(info["rdb_last_cow_size"], 64)
	return time.Since(start), (peak+copied)/before - 1, err
}

func snapshot(l *lab) ([]row, error) {
	set := load.Set(l.scaled(standardKeys), 256)
	servers, err := l.startFilled(set)
	if err != nil {
		return nil, err
	}
	busy, err := l.compareBusySaves(servers, set)
	if err != nil {
		return nil, err
	}

	// With no load to make room for, each server may use both cores. The
	// restarts come first, as they are what moves it there.
	restarts, err := inTurns(l.rounds, func(which, _ int) (time.Duration, error) {
		s := servers[which]
		s.Kill()
		s.Command = l.command(which, l.bothCores)
		return timed(s.Launch)
	})
	if err != nil {
		return nil, err
	}
	for _, s := range servers {
		if err := l.expectKeys(s, set.Keys); err != nil {
			return nil, err
		}
	}
	saves, err := inTurns(l.rounds, func(which, _ int) (time.Duration, error) {
		return timed(func() error { return servers[which].client.Save(l.ctx).Err() })
	})
	if err != nil {
		return nil, err
	}
	return []row{
		measure("BGSAVE: slowest reply", milliseconds, worst(busy, busySave.slowest)).atMost(0.020),
		measure("BGSAVE: growth in memory", percent, worst(busy, busySave.grown)).atMost(0.10),
		measure("BGSAVE: duration", seconds, medians(busy, busySave.seconds)),
		measure("BGSAVE: overwrites a second", thousands, medians(busy, busySave.PerSecond)),
		measure("SAVE", seconds, medians(saves, time.Duration.Seconds)).ratioAtMost(0.5),
		measure("restart", seconds, medians(restarts, time.Duration.Seconds)).ratioAtMost(0.5),
	}, nil
}

func bigHashSnapshot(l *lab) ([]row, error) {
	hset := load.Workload{
		Command: []string{"HSET", "hash", "field:" + load.Number, "val:" + load.Number},
		Reply:   ":1\r\n",
		Keys:    l.scaled(2_000_000),
	}
	servers, err := l.startFilled(hset)
	if err != nil {
		return nil, err
	}
	hset.Reply = ":0\r\n" // every field exists now
	busy, err := l.compareBusySaves(servers, hset)
	if err != nil {
		return nil, err
	}
	return []row{
		measure("slowest reply", milliseconds, worst(busy, busySave.slowest)).atMost(0.020),
		measure("growth in memory", percent, worst(busy, busySave.grown)),
		measure("duration", seconds, medians(busy, busySave.seconds)),
		measure("overwrites a second", thousands, medians(busy, busySave.PerSecond)),
	}, nil
}

func timed(work func() error) (time.Duration, error) {
	start := time.Now()
	err := work()
	return time.Since(start), err
}
