//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/bench/internal/load"
)

func cacheSettings(limitBytes uint64) []string {
	return []string{"--maxmemory", strconv.FormatUint(limitBytes, 10), "--maxmemory-policy", "allkeys-lru"}
}

// maxMemory leaves Redis out: the target does not involve it, and it would
// take minutes over these writes.
func maxMemory(l *lab) ([]row, error) {
	limit := l.scaled(200 << 20)
	nodes, err := l.startCluster(slotdServer, l.serverCore, 1, 0, cacheSettings(limit)...)
	if err != nil {
		return nil, err
	}
	var rows []row
	for phase, valueBytes := range []int{100, 3000} {
		set := load.Set(10*limit/uint64(valueBytes), valueBytes)
		set.Command[1] = fmt.Sprintf("ph%d:%s", phase, load.Number)
		if err := l.fill(set, nodes...); err != nil {
			return nil, err
		}
		l.pause(settling)
		bytes, err1 := residentBytes(nodes[0].PID())
		keys, err2 := nodes[0].client.DBSize(l.ctx).Result()
		if err := errors.Join(err1, err2); err != nil {
			return nil, err
		}
		name := fmt.Sprintf("after %d-byte values: ", valueBytes)
		rows = append(rows,
			measure(name+"resident memory over the limit", times, slotdOnly(bytes/float64(limit))).atMost(1.3),
			measure(name+"keys held", thousands, slotdOnly(float64(keys))))
	}
	return rows, nil
}

// lruHitRate gives both servers the same requests at the same moments, since
// LRU clocks are coarse and a faster server would see fewer of their ticks.
func lruHitRate(l *lab) ([]row, error) {
	const batchSize, batchInterval = 1000, 10 * time.Millisecond
	servers, err := l.startPair(cacheSettings(max(l.scaled(32<<20), 8<<20))...)
	if err != nil {
		return nil, err
	}
	zipf := rand.NewZipf(rand.New(rand.NewPCG(1, 1)), 1.01, 1, 2_000_000-1)
	value := strings.Repeat("v", 300)
	pace := time.NewTicker(batchInterval)
	defer pace.Stop()

	var hitRate, held pair[float64]
	counted := l.scaled(1000) // batches, after as many to warm up
	keys := make([]string, batchSize)
	for batch := range 2 * counted {
		<-pace.C
		for i := range keys {
			keys[i] = fmt.Sprintf("key:%012d", zipf.Uint64())
		}
		for which, s := range servers {
			hits, err := l.readThrough(s, keys, value)
			if err != nil {
				return nil, err
			}
			if batch >= counted {
				hitRate[which] += float64(hits) / float64(counted*batchSize)
			}
		}
	}
	for which, s := range servers {
		count, err := s.client.DBSize(l.ctx).Result()
		if err != nil {
			return nil, err
		}
		held[which] = float64(count)
	}
	return []row{measure("hit rate", percent, hitRate).ratioAtLeast(1), measure("keys held", thousands, held)}, nil
}

// readThrough uses the server as a cache: it stores the keys that it misses.
func (l *lab) readThrough(s *server, keys []string, value string) (hits int, err error) {
	reads, writes := s.client.Pipeline(), s.client.Pipeline()
	for _, key := range keys {
		reads.Get(l.ctx, key)
	}
	replies, _ := reads.Exec(l.ctx) // each reply carries its own error
	for i, reply := range replies {
		switch err := reply.Err(); {
		case err == nil:
			hits++
		case errors.Is(err, redis.Nil):
			writes.Set(l.ctx, keys[i], value, 0)
		default:
			return 0, err
		}
	}
	_, err = writes.Exec(l.ctx)
	return hits, err
}
