//go:build linux

package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/slotd/slotd/node/bench/internal/sweep"
)

var thousandsInDetail = unit{"%.1fk", 1e3}

// sweepCommands measures the requests that each server serves in a second of CPU, for every
// data command. It lists every case that -only picks, or else the means and the worst cases.
func sweepCommands(l *lab) ([]row, error) {
	servers, err := l.startStandalonePair()
	if err != nil {
		return nil, err
	}
	var pipelines pair[*pipeline]
	for which, s := range servers {
		if pipelines[which], err = l.dialPipeline(s); err != nil {
			return nil, err
		}
		defer pipelines[which].conn.Close()
	}
	var all, means []row
	cases := slices.DeleteFunc(sweep.Cases(), func(c sweep.Case) bool { return !l.picks(c.Name()) })
	for i, groupStart := 0, 0; i < len(cases); i++ {
		rates, err := l.sweepCase(pipelines, cases[i])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", cases[i].Name(), err)
		}
		r := measure(cases[i].Name(), thousandsInDetail, rates)
		if !math.IsNaN(r.ratio()) {
			r = r.ratioAtLeast(1)
		}
		if all = append(all, r); i+1 == len(cases) || cases[i+1].Group != cases[i].Group {
			means, groupStart = append(means, geometricMean(cases[i].Group, all[groupStart:])), i+1
		}
	}
	compared := slices.DeleteFunc(slices.Clone(all), func(r row) bool { return math.IsNaN(r.ratio()) })
	means = append(means, geometricMean(fmt.Sprintf("all %d cases that both serve", len(compared)), compared).ratioAtLeast(1.7))
	if l.only != nil {
		return append(all, means...), nil
	}
	const worstListed = 10
	slices.SortFunc(compared, func(a, b row) int { return cmp.Compare(a.ratio(), b.ratio()) })
	return append(means, compared[:min(worstListed, len(compared))]...), nil
}

// geometricMean covers the cases that both servers have, or all if the peer has none.
func geometricMean(name string, rows []row) row {
	if both := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return math.IsNaN(r.ratio()) }); len(both) > 0 {
		rows = both
	}
	var means pair[float64]
	for which := range means {
		for _, r := range rows {
			means[which] += math.Log(r.figures[which]) / float64(len(rows))
		}
		means[which] = math.Exp(means[which])
	}
	return measure(name+", geometric mean", thousandsInDetail, means)
}

// sweepCase gives both servers the same batches, each of which is to take a few milliseconds.
func (l *lab) sweepCase(pipelines pair[*pipeline], c sweep.Case) (rates pair[float64], _ error) {
	const batchTime = 4 * time.Millisecond
	name, _ := c.Command()
	commands, err := l.commandInfo(pipelines, name)
	if err != nil {
		return rates, err
	}
	setUp, payload := encodeRequests(c.SetUp()), ""
	batchOf := func(n int) (encoded []byte) {
		requests := make([][]string, n)
		for i := range requests {
			requests[i] = c.Request(i, payload)
		}
		return encodeRequests(requests)
	}
	trial, slowest := min(4, c.MaxBatch()), time.Duration(1)
	for _, which := range []int{redisServer, slotdServer} {
		if !commands[which].known {
			continue
		}
		p := pipelines[which]
		if err = p.send(setUp); err == nil && c.DumpedKey() != "" && payload == "" {
			payload, err = p.client.Dump(l.ctx, c.DumpedKey()).Result()
		}
		cost, trialErr := p.cost(batchOf(trial))
		if err := errors.Join(err, trialErr); err != nil {
			return rates, err
		}
		slowest = max(slowest, cost/time.Duration(trial))
	}
	// A trial this short mostly measures waking the server, so a cheap command gets a full batch.
	n := c.MaxBatch()
	if slowest > 50*time.Microsecond {
		n = min(n, max(int(batchTime/slowest), 2))
	}
	batch := batchOf(n)
	if repeats := int(batchTime / time.Microsecond / time.Duration(n)); !commands[slotdServer].writes && slowest < 20*time.Microsecond {
		batch, n = bytes.Repeat(batch, repeats), n*repeats
	}
	costs, err := bestCosts(l.rounds, func(which, _ int) (time.Duration, error) {
		if !commands[which].known {
			return 0, nil
		}
		if commands[slotdServer].writes {
			if err := pipelines[which].send(setUp); err != nil {
				return 0, err
			}
		}
		cost, err := pipelines[which].cost(batch)
		return cost, errors.Join(err, l.expectNoErrors(pipelines[which].server))
	})
	if err != nil {
		return rates, err
	}
	if rates = (pair[float64]{float64(n) / costs[0].Seconds(), float64(n) / costs[1].Seconds()}); !commands[redisServer].known {
		rates[redisServer] = math.NaN()
	}
	return rates, nil
}

// bestCosts returns each server's least cost, since whatever else the machine does can only add
// to so short a time. It takes more rounds, for both, while either's two best are far apart.
func bestCosts(rounds int, take func(which, round int) (time.Duration, error)) (best pair[time.Duration], _ error) {
	const mostTries = 5
	var costs pair[[]time.Duration]
	for try, steady := 0, false; !steady && try < mostTries; try++ {
		more, err := inTurns(rounds, take)
		if err != nil {
			return best, err
		}
		steady = true
		for which := range costs {
			costs[which] = append(costs[which], more[which]...)
			slices.Sort(costs[which])
			best[which] = costs[which][0]
			steady = steady && costs[which][min(1, len(costs[which])-1)] <= best[which]*5/4
		}
	}
	return best, nil
}

type commandInfo struct{ known, writes bool }

func (l *lab) commandInfo(pipelines pair[*pipeline], name string) (commands pair[commandInfo], _ error) {
	const flagsAt = 2
	for which, p := range pipelines {
		reply, err := p.client.Do(l.ctx, "COMMAND", "INFO", name).Slice()
		if err != nil {
			return commands, err
		}
		if details, known := reply[0].([]any); known {
			flags, _ := details[flagsAt].([]any)
			commands[which] = commandInfo{known: true, writes: !slices.Contains(flags, "readonly")}
		}
	}
	return commands, nil
}
