//go:build linux

package main

import (
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// step is one run of redis-benchmark, which leaves the data for the next.
type step struct {
	name     string
	requests uint64
	// setUp is a command to send first, and command what to repeat if name is not one of its tests.
	setUp, command string
}

var standardSteps = []step{
	{name: "set", requests: 1_000_000},
	{name: "get", requests: 1_000_000},
	{name: "incr", requests: 1_000_000},
	{name: "lpush", requests: 1_000_000},
	// Its own test of this name would count the pushes that it begins with.
	{name: "lrange_100", requests: 100_000, command: "LRANGE mylist 0 99"},
	{name: "rpop", requests: 1_000_000},
	{name: "sadd", requests: 1_000_000},
	{name: "spop", requests: 600_000}, // the set holds 632k
	{name: "hset", requests: 1_000_000},
	{name: "zadd", requests: 1_000_000},
	{name: "zpopmin", requests: 600_000},
	{name: "mset", requests: 200_000},
}

func standardCommands(l *lab) ([]row, error) {
	rates, err := l.compareSteps(standardSteps)
	var rows []row
	for i, rate := range rates {
		rows = append(rows, measure(standardSteps[i].name+": requests a CPU second", thousands, rate).ratioAtLeast(1.2))
	}
	return rows, err
}

// compareSteps returns the requests that each server serves in a second of CPU.
// Each round has a fresh server.
func (l *lab) compareSteps(steps []step) (rates []pair[float64], _ error) {
	rounds, err := inTurns(l.rounds, func(which, _ int) (rates []float64, _ error) {
		defer l.stopServers()
		s, err := l.start(which, l.serverCore)
		for i := 0; i < len(steps) && err == nil; i++ {
			var rate float64
			rate, err = l.runStep(s, steps[i])
			rates = append(rates, rate)
		}
		return rates, err
	})
	if err != nil {
		return nil, err
	}
	for i := range steps {
		rates = append(rates, medians(rounds, func(rates []float64) float64 { return rates[i] }))
	}
	return rates, nil
}

func (l *lab) runStep(s *server, st step) (perCPUSecond float64, _ error) {
	if st.setUp != "" {
		if output, err := exec.CommandContext(l.ctx, "redis-cli", append([]string{"-e", "-p", strconv.Itoa(s.Port)}, strings.Fields(st.setUp)...)...).CombinedOutput(); err != nil {
			return 0, fmt.Errorf("%s: %w: %s", st.setUp, err, output)
		}
	}
	requests := l.scaled(st.requests)
	args := []string{"-q", "-p", strconv.Itoa(s.Port), "-P", "32", "-r", "1000000", "-n", strconv.FormatUint(requests, 10)}
	if st.command == "" {
		args = append(args, "-t", st.name)
	}
	before, err1 := cpuTime(s.PID())
	// It stops with a failure at the first error reply.
	output, err := exec.CommandContext(l.ctx, "redis-benchmark", append(args, strings.Fields(st.command)...)...).CombinedOutput()
	if err != nil {
		return 0, fmt.Errorf("redis-benchmark %s: %w: %s", st.name, err, output)
	}
	l.sleep(100 * time.Millisecond) // what the server has put off counts too
	after, err2 := cpuTime(s.PID())
	return float64(requests) / (after - before).Seconds(), errors.Join(err1, err2)
}
