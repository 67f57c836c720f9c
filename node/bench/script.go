//go:build linux

package main

import (
	"github.com/slotd/slotd/node/bench/internal/load"
)

const releaseLock = `if redis.call("get", KEYS[1]) == ARGV[1] then return redis.call("del", KEYS[1]) else return 0 end`

// lockScript measures both of the script's paths. A lock can be released only
// once, so the holder's turn is one pass over locks that were set before it.
func lockScript(l *lab) (rows []row, _ error) {
	const pipeline = 16
	locks := l.scaled(1_000_000)
	acquire := load.Set(locks, smallValueBytes)
	servers, err := l.startFilled(acquire)
	if err != nil {
		return nil, err
	}
	var sha string
	for _, s := range servers {
		if sha, err = s.client.ScriptLoad(l.ctx, releaseLock).Result(); err != nil {
			return nil, err
		}
	}
	release := func(token, reply string) load.Workload {
		return load.Workload{Command: []string{"EVALSHA", sha, "1", load.Key, token}, Reply: reply, Keys: locks}
	}
	refused, err := l.compareTurns(servers, release("another's token", ":0\r\n"), pipeline)
	if err != nil {
		return nil, err
	}
	released, err := inTurns(l.rounds, func(which, round int) (turn, error) {
		if err := l.fill(acquire, servers[which]); err != nil {
			return turn{}, err
		}
		return l.takeTurn(servers[which], release(acquire.Command[2], ":1\r\n").Once(), pipeline, round)
	})
	if err != nil {
		return nil, err
	}
	for _, path := range []struct {
		name  string
		turns pair[[]turn]
	}{{"by the holder", released}, {"by another", refused}} {
		name := "EVALSHA " + path.name + ", pipeline 16: "
		rows = append(rows,
			measure(name+"requests a second", thousands, medians(path.turns, turn.PerSecond)).ratioAtLeast(1),
			measure(name+"server CPU a request", nanoseconds, medians(path.turns, turn.cpuPerRequest)))
	}
	return rows, nil
}
