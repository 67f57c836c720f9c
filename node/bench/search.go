//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/bench/internal/load"
)

// sendAll has some clients share n numbered requests, of which each sends a few at a time. check may be nil.
func sendAll(s *server, n, clients, pipeline int, request func(i int) []string, check func(i int, reply resp.Value)) (time.Duration, error) {
	var next atomic.Int64
	var running errgroup.Group
	start := time.Now()
	for range clients {
		running.Go(func() error {
			socket, err := net.Dial("tcp", s.Addr())
			if err != nil {
				return err
			}
			defer socket.Close()
			for replies, batch := resp.NewReader(socket), []byte(nil); ; batch = batch[:0] {
				end := int(next.Add(int64(pipeline)))
				first := end - pipeline
				for i := first; i < min(end, n); i++ {
					batch = resp.AppendCommand(batch, request(i)...)
				}
				if _, err := socket.Write(batch); err != nil || first >= n {
					return err
				}
				for i := first; i < min(end, n); i++ {
					if reply, err := replies.Read(); err != nil || reply.Err() != nil {
						return cmp.Or(err, reply.Err())
					} else if check != nil {
						check(i, reply)
					}
				}
			}
		})
	}
	err := running.Wait()
	return time.Since(start), err
}

func sendOne(s *server, args ...string) error {
	_, err := sendAll(s, 1, 1, 1, func(int) []string { return args }, nil)
	return err
}

func (l *lab) awaitIndexed(s *server, index string) error {
	return l.await("the index", func() (bool, error) {
		l.sleep(100 * time.Millisecond)
		info, err := s.client.FTInfo(l.ctx, index).Result()
		return info.Indexing == 0, err
	})
}

// filteredSearch measures slotd alone, as Redis needs a module for search.
func filteredSearch(l *lab) (rows []row, _ error) {
	const categories, prices, queries, getKeys = 10, 1000, 500, 10_000
	documents := int(l.scaled(1_000_000))
	s, err := l.start(slotdServer, l.bothCores)
	if err != nil {
		return nil, err
	}
	priceOf := func(i int) int { return i / categories * 7919 % prices }
	_, err = sendAll(s, documents, 1, 256, func(i int) []string {
		return []string{"HSET", "p:" + strconv.Itoa(i), "category", strconv.Itoa(i % categories), "price", strconv.Itoa(priceOf(i))}
	}, nil)
	err = errors.Join(err, l.fill(load.Set(getKeys, smallValueBytes), s))
	cpu, bytes, indexErr := growthDuring(s.PID(), func() error {
		return errors.Join(sendOne(s, "FT.CREATE", "shop", "PREFIX", "1", "p:", "SCHEMA", "category", "TAG", "price", "NUMERIC"), l.awaitIndexed(s, "shop"))
	})
	rows = append(rows, measure("CPU to index 1M documents with a tag and a number", seconds, slotdOnly(cpu)), measure("its memory", megabytes, slotdOnly(bytes)))
	search := func(width int) (time.Duration, error) {
		var short atomic.Bool
		took, err := sendAll(s, queries, 1, 1, func(i int) []string {
			return []string{"FT.SEARCH", "shop", fmt.Sprintf("@category:{%d} @price:[%d (%d]", i%categories, i, i+width)}
		}, func(_ int, reply resp.Value) {
			if len(reply.Elements) != 21 {
				short.Store(true)
			}
		})
		if short.Load() && l.scale == 1 {
			err = errors.New("a search has not returned ten documents")
		}
		return took / queries, err
	}
	for _, width := range []int{1, 10, 100, 500} {
		took, searchErr := search(width)
		name := fmt.Sprintf("a tag of 10%% and a range of %g%%: the count and the first ten", 100*float64(width)/prices)
		rows, err = append(rows, measure(name, microseconds, slotdOnly(took.Seconds())).atMost(1e-3)), errors.Join(err, searchErr)
	}
	turns, turnErr := inTurns(l.rounds, func(beside, _ int) (turn, error) {
		var done atomic.Bool
		var searching errgroup.Group
		searching.Go(func() (err error) {
			for beside == 1 && !done.Load() && err == nil {
				_, err = search(100)
			}
			return err
		})
		t, err := l.runTurn(s, load.Get(getKeys, smallValueBytes), load.Options{Connections: connections, Pipeline: 1, PerSecond: 20_000})
		done.Store(true)
		return t, errors.Join(err, searching.Wait())
	})
	if err = errors.Join(err, indexErr, turnErr); err != nil {
		return nil, err
	}
	tails := medians(turns, turn.p999)
	return append(rows, measure("p99.9 of 20k GET a second", microseconds, slotdOnly(tails[0])),
		measure("beside a client that only searches, as a multiple of that", times, slotdOnly(tails[1]/tails[0])).atMost(2)), nil
}
