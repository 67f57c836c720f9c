//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/bench/internal/load"
)

const (
	subscribers = 100
	channel     = "news"
)

// The load generator cannot foresee a stream's IDs, so redis-benchmark sends these.
var streamSteps = []step{
	{name: "XADD", requests: 1_000_000, setUp: "XGROUP CREATE stream group 0 MKSTREAM", command: "XADD stream * field __rand_int__"},
	{name: "XREADGROUP", requests: 500_000, command: "XREADGROUP GROUP group consumer COUNT 1 STREAMS stream >"},
}

func otherWorkloads(l *lab) ([]row, error) {
	rates, err := l.compareSteps(streamSteps)
	if err != nil {
		return nil, err
	}
	var rows []row
	add := func(name string, u unit, rate pair[float64]) {
		rows = append(rows, measure(name+": requests a CPU second", u, rate).ratioAtLeast(1))
	}
	for i, rate := range rates {
		add(streamSteps[i].name, thousands, rate)
	}

	servers, err := l.startStandalonePair()
	if err != nil {
		return nil, err
	}
	published, err := inTurns(l.rounds, func(which, round int) (turn, error) { return l.publish(servers[which], round) })
	if err != nil {
		return nil, err
	}
	add("PUBLISH to 100 subscribers", thousands, medians(published, turn.perCPUSecond))

	keys := l.scaled(100_000)
	small, large := load.Set(keys, 4<<10), load.Set(200, 1<<20)
	for _, c := range []struct {
		name     string
		workload load.Workload
		pipeline int
		unit     unit
	}{
		{"MULTI of 5 SETs", transactionOfSets(keys, 5), 4, thousands},
		{"SET of 4 kB", small, 16, thousands},
		{"GET of 4 kB", load.Get(small.Keys, 4<<10), 16, thousands},
		{"SET of 1 MB", large, 1, plainCount},
		{"GET of 1 MB", load.Get(large.Keys, 1<<20), 1, plainCount},
	} {
		if err := l.fill(c.workload, servers[:]...); err != nil {
			return nil, err
		}
		turns, err := l.compareTurns(servers, c.workload, c.pipeline)
		if err != nil {
			return nil, err
		}
		add(c.name, c.unit, medians(turns, turn.perCPUSecond))
	}
	return rows, nil
}

func transactionOfSets(keys uint64, sets int) load.Workload {
	w := load.Workload{Command: []string{"MULTI"}, Keys: keys}
	for i := range sets {
		set := load.Set(keys, smallValueBytes).Command
		set[1] = fmt.Sprintf("{%s}%d", load.Number, i)
		w.Then = append(w.Then, set)
	}
	w.Then = append(w.Then, []string{"EXEC"})
	w.Reply = fmt.Sprintf("+OK\r\n%s*%d\r\n%s", strings.Repeat("+QUEUED\r\n", sets), sets, strings.Repeat("+OK\r\n", sets))
	return w
}

// byteCounter is a writer that only counts.
type byteCounter struct{ atomic.Uint64 }

func (c *byteCounter) Write(data []byte) (int, error) {
	c.Add(uint64(len(data)))
	return len(data), nil
}

// publish counts the server's CPU until every subscriber has every message.
func (l *lab) publish(s *server, round int) (turn, error) {
	var received byteCounter
	for range subscribers {
		conn, err := net.Dial("tcp", s.Addr())
		if err != nil {
			return turn{}, err
		}
		defer conn.Close()
		_, err1 := conn.Write(resp.AppendCommand(nil, "SUBSCRIBE", channel))
		_, err2 := resp.NewReader(conn).Read()
		if err := errors.Join(err1, err2); err != nil {
			return turn{}, err
		}
		go func() { _, _ = io.Copy(&received, conn) }() // a failure shows in the count
	}
	if err := l.await("the earlier subscribers to leave", func() (bool, error) {
		counts, err := s.client.PubSubNumSub(l.ctx, channel).Result()
		return counts[channel] == subscribers, err
	}); err != nil {
		return turn{}, err
	}

	payload := load.Set(1, smallValueBytes).Command[2]
	w := load.Workload{Command: []string{"PUBLISH", channel, payload}, Reply: fmt.Sprintf(":%d\r\n", subscribers), Keys: standardKeys}
	messageBytes := uint64(len(resp.AppendCommand(nil, "message", channel, payload)))
	before, err1 := cpuTime(s.PID())
	t, err := l.takeTurn(s, w, 16, round)
	if err != nil {
		return t, err
	}
	err = l.await("every message", func() (bool, error) { return received.Load() == t.Requests*subscribers*messageBytes, nil })
	after, err2 := cpuTime(s.PID())
	t.serverCPU = after - before
	return t, errors.Join(err, err1, err2)
}
