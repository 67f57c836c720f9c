//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/slotd/slotd/node/bench/internal/load"
)

const busyConnections = 100

// manyConnections needs a hard limit of at least 20,000 open files.
func manyConnections(l *lab) ([]row, error) {
	keys := l.scaled(10_000)
	servers, err := l.startFilled(load.Set(keys, smallValueBytes), "--maxclients", "10100")
	if err != nil {
		return nil, err
	}
	before, err := resident(servers)
	if err != nil {
		return nil, err
	}
	for _, s := range servers {
		for range l.scaled(10_000 - busyConnections) {
			conn, err := net.Dial("tcp", s.Addr())
			if err != nil {
				return nil, err
			}
			defer conn.Close()
			_, err1 := io.WriteString(conn, "PING\r\n")
			_, err2 := io.ReadFull(conn, make([]byte, len("+PONG\r\n")))
			if err := errors.Join(err1, err2); err != nil {
				return nil, err
			}
		}
	}

	var rows []row
	for _, pipeline := range []int{1, 16} {
		turns, err := inTurns(l.rounds, func(which, round int) (turn, error) {
			return l.runTurn(servers[which], load.Get(keys, smallValueBytes), load.Options{Connections: busyConnections, Pipeline: pipeline, Seed: uint64(round)})
		})
		if err != nil {
			return nil, err
		}
		rows = append(rows, measure(fmt.Sprintf("GET, pipeline %d: requests a second", pipeline), thousands, medians(turns, turn.PerSecond)).ratioAtLeast(1))
	}
	l.pause(settling)
	bytes, err := resident(servers)
	return append(rows, measure("resident memory", megabytes, bytes).ratioAtMost(1),
		measure("of that, added by the connections", megabytes, pair[float64]{bytes[0] - before[0], bytes[1] - before[1]})), err
}
