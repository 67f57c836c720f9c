//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
	"golang.org/x/sync/errgroup"
)

const (
	driftLength = time.Hour
	driftCycle  = 20 * time.Second
	driftSlots  = "2000"
	// mixPause leaves most of the machine to the saves and the moves.
	mixPause = 10 * time.Millisecond
)

// footprint is what all nodes of a cluster hold together.
type footprint struct{ residentBytes, descriptors, goroutines float64 }

// drift compares the last fifth of a long run with the second. In the first, the
// data grows to its bounds.
func drift(l *lab) ([]row, error) {
	nodes, err := l.startCluster(slotdServer, l.bothCores, 6, 1, "--appendonly", "yes", "--http-port", sparePortArg)
	if err != nil {
		return nil, err
	}
	var samples []footprint
	requests := 0
	for cycle := range max(5, l.scaled(uint64(driftLength/driftCycle))) {
		sent, err1 := l.stir(nodes, cycle)
		sample, err2 := l.footprint(nodes)
		if err := errors.Join(err1, err2); err != nil {
			return nil, fmt.Errorf("cycle %d: %w", cycle, err)
		}
		requests += sent
		samples = append(samples, sample)
	}

	fifth := len(samples) / 5
	rows := []row{
		measure("requests", thousands, slotdOnly(float64(requests))),
		measure("moves, each with a save on every node", plainCount, slotdOnly(float64(len(samples)))),
	}
	for _, c := range []struct {
		name   string
		unit   unit
		figure func(footprint) float64
	}{
		{"resident memory", megabytes, func(f footprint) float64 { return f.residentBytes }},
		{"descriptors", plainCount, func(f footprint) float64 { return f.descriptors }},
		{"goroutines", plainCount, func(f footprint) float64 { return f.goroutines }},
	} {
		early, late := median(samples[fifth:2*fifth], c.figure), median(samples[len(samples)-fifth:], c.figure)
		rows = append(rows,
			measure(c.name+", minutes 12 to 24", c.unit, slotdOnly(early)),
			measure(c.name+", minutes 48 to 60", c.unit, slotdOnly(late)).atMost(1.05*early))
	}
	return rows, nil
}

// stir is one cycle: a new client's load, under which every node saves and some
// slots move. They move back in the next.
func (l *lab) stir(nodes []*server, cycle uint64) (requests int, _ error) {
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{nodes[0].Addr()}, ReadTimeout: patience, MaxRedirects: 16})
	defer client.Close()
	subscription := client.Subscribe(l.ctx, channel)
	defer subscription.Close()
	messages := subscription.Channel()

	var group errgroup.Group
	group.Go(func() error {
		random := rand.New(rand.NewPCG(cycle, 0))
		for start := time.Now(); time.Since(start) < driftCycle && l.ctx.Err() == nil; l.sleep(mixPause) {
			replies, err := client.Pipelined(l.ctx, func(p redis.Pipeliner) error {
				for range 5 {
					queueMix(l.ctx, p, random)
				}
				return nil
			})
			if requests += len(replies); err != nil {
				return err
			}
			for len(messages) > 0 {
				<-messages
			}
		}
		return l.ctx.Err()
	})
	group.Go(func() error {
		for _, node := range nodes {
			if err := node.client.Do(l.ctx, "BGSAVE", "SCHEDULE").Err(); err != nil {
				return err
			}
		}
		return l.runClustertool("reshard", nodes[0].Addr(), "--from", nodes[cycle%2].Addr(), "--to", nodes[1-cycle%2].Addr(), "--slots", driftSlots, "--yes")
	})
	err := group.Wait()
	return requests, err
}

// queueMix adds writes of every type. Each key has a bound, which it soon reaches.
func queueMix(ctx context.Context, p redis.Pipeliner, random *rand.Rand) {
	const stringKeys, collectionKeys, elements = 20_000, 50, 600
	pick := func(prefix string, count int) string { return prefix + strconv.Itoa(random.IntN(count)) }
	value := make([]byte, 1<<random.IntN(11))
	queue := pick("list:", collectionKeys)

	p.Set(ctx, pick("string:", stringKeys), value, 0)
	p.Set(ctx, pick("volatile:", 1<<30), value, time.Second)
	p.StrLen(ctx, pick("string:", stringKeys))
	p.Del(ctx, pick("string:", stringKeys))
	p.HSet(ctx, pick("hash:", collectionKeys), pick("", elements), value)
	p.SAdd(ctx, pick("set:", collectionKeys), pick("member:", elements))
	p.ZAdd(ctx, pick("zset:", collectionKeys), redis.Z{Score: random.Float64(), Member: pick("", elements)})
	p.LPush(ctx, queue, value)
	p.LTrim(ctx, queue, 0, elements)
	p.XAdd(ctx, &redis.XAddArgs{Stream: pick("stream:", collectionKeys), MaxLen: elements, Values: []string{"field", string(value)}})
	p.Eval(ctx, "return redis.call('INCR', KEYS[1])", []string{pick("counter:", collectionKeys)})
	p.Publish(ctx, channel, value)
}

func (l *lab) footprint(nodes []*server) (total footprint, _ error) {
	for _, node := range nodes {
		page, err := l.scrape(node)
		if err != nil {
			return total, err
		}
		for name, sum := range map[string]*float64{
			"process_resident_memory_bytes": &total.residentBytes,
			"process_open_fds":              &total.descriptors,
			"go_goroutines":                 &total.goroutines,
		} {
			figure, err := strconv.ParseFloat(submatch(`(?m)^`+name+` (\S+)`, page, ""), 64)
			if err != nil {
				return total, fmt.Errorf("%s has no metric %s", node.Addr(), name)
			}
			*sum += figure
		}
	}
	return total, nil
}

func (l *lab) scrape(s *server) ([]byte, error) {
	request, err := http.NewRequestWithContext(l.ctx, http.MethodGet, fmt.Sprintf("http://127.0.0.1:%d/metrics", s.sparePort()), nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}
