//go:build linux

package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/slotd/slotd/node/bench/internal/load"
)

// settling is how long a server may take to give back memory it has finished with.
const settling = 5 * time.Second

func resident(servers pair[*server]) (bytes pair[float64], err error) {
	for which, s := range servers {
		if bytes[which], err = residentBytes(s.PID()); err != nil {
			break
		}
	}
	return bytes, err
}

func stringMemory(l *lab) ([]row, error) {
	keys := l.scaled(5_000_000)
	set := load.Set(keys, smallValueBytes)
	servers, err := l.startFilled(set)
	if err != nil {
		return nil, err
	}
	plain, err := l.settledMemory(servers, keys)
	if err != nil {
		return nil, err
	}
	l.stopServers()
	set.Command = append(set.Command, "EX", "86400")
	if servers, err = l.startFilled(set); err != nil {
		return nil, err
	}
	expiring, err := l.settledMemory(servers, keys)
	return []row{
		measure("resident memory at 5M keys", megabytes, plain).ratioAtMost(0.5),
		measure("for each key", plainBytes, each(plain, keys)).atMost(72),
		measure("for each key, with an expiry", plainBytes, each(expiring, keys)).atMost(80),
	}, err
}

// settledMemory returns the resident memory of servers that must hold so many keys.
func (l *lab) settledMemory(servers pair[*server], keys uint64) (pair[float64], error) {
	l.pause(settling)
	bytes, err := resident(servers)
	return bytes, errors.Join(err, l.expectKeys(servers[slotdServer], keys), l.expectKeys(servers[redisServer], keys))
}

func each(total pair[float64], count uint64) pair[float64] {
	return pair[float64]{total[0] / float64(count), total[1] / float64(count)}
}

func idle(l *lab) ([]row, error) {
	var watched pair[*server]
	for which := range watched {
		nodes, err := l.startCluster(which, l.bothCores, 3, 0)
		if err != nil {
			return nil, err
		}
		watched[which] = nodes[0]
	}
	var busy pair[float64]
	for which, s := range watched {
		before, err1 := cpuTime(s.PID())
		start := time.Now()
		l.pause(5 * time.Second)
		after, err2 := cpuTime(s.PID())
		if err := errors.Join(err1, err2); err != nil {
			return nil, err
		}
		busy[which] = (after - before).Seconds() / time.Since(start).Seconds()
	}
	bytes, err := resident(watched)
	return []row{
		measure("resident memory", megabytes, bytes).atMost(30e6),
		measure("share of a core", percent, busy).atMost(0.01),
	}, err
}

func collectionMemory(l *lab) ([]row, error) {
	const field, member = "field:" + load.Number, "member:" + load.Number
	smallHash := []string{"HSET", load.Key}
	for _, name := range []string{"name", "email", "city", "plan", "created", "seen", "visits", "token"} {
		smallHash = append(smallHash, name, "val:"+load.Number)
	}
	fillWith := func(reply string, count uint64, command ...string) func(*server) error {
		return func(s *server) error {
			return l.fill(load.Workload{Command: command, Reply: reply, Keys: l.scaled(count)}, s)
		}
	}

	var rows []row
	for _, c := range []struct {
		name string
		fill func(*server) error
	}{
		{"200k hashes of 8 fields", fillWith(":8\r\n", 200_000, smallHash...)},
		{"a hash of 1M fields", fillWith(":1\r\n", 1_000_000, "HSET", "hash", field, "val:"+load.Number)},
		{"a sorted set of 1M members", fillWith(":1\r\n", 1_000_000, "ZADD", "zset", "1"+load.Number, member)},
		{"a list of 2M elements", func(s *server) error { return l.fillList(s, l.scaled(2_000_000)) }},
	} {
		growth, err := l.growth(l.startPair, c.fill)
		if err != nil {
			return nil, err
		}
		rows = append(rows, measure(c.name, megabytes, growth).ratioAtMost(1.1))
	}
	return rows, nil
}

// growth returns what fill adds to the resident memory of fresh servers.
func (l *lab) growth(start func(...string) (pair[*server], error), fill func(*server) error) (pair[float64], error) {
	defer l.stopServers()
	servers, err := start()
	if err != nil {
		return pair[float64]{}, err
	}
	before, err1 := resident(servers)
	err2 := errors.Join(fill(servers[slotdServer]), fill(servers[redisServer]))
	l.pause(settling)
	after, err3 := resident(servers)
	return pair[float64]{after[0] - before[0], after[1] - before[1]}, errors.Join(err1, err2, err3)
}

// fillList cannot use the load generator, since each RPUSH has another reply.
func (l *lab) fillList(s *server, length uint64) error {
	const perCommand = 100
	for next := uint64(0); next < length; {
		var elements []string
		for ; next < length && len(elements) < perCommand; next++ {
			elements = append(elements, fmt.Sprintf("val:%012d", next))
		}
		if err := s.client.RPush(l.ctx, "list", elements).Err(); err != nil {
			return err
		}
	}
	return nil
}
