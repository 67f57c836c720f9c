//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
)

// shape is a data set such as an application has.
type shape struct {
	name           string
	keys, elements uint64
	prefix         string // of the keys, if not "key"
	// command returns what adds the ith element to a key.
	command func(key string, i int, r *draws) []string
	// mostlyText says that the peer stores little more than the text itself.
	mostlyText bool
	// finish, if set, returns further commands for a full key.
	finish func(key string) [][]string
}

// draws makes the same random elements for both servers.
type draws struct{ *rand.Rand }

func (r *draws) below(limit int) string { return strconv.Itoa(r.IntN(limit)) }

func (r *draws) text(length int) string {
	text := make([]byte, length)
	for i := range text {
		text[i] = 'a' + byte(r.IntN(26))
	}
	return string(text)
}

func shapes() []shape {
	type maker = func(i int, r *draws) string
	var (
		index     = func(i int, _ *draws) string { return strconv.Itoa(i) }
		price     = func(_ int, r *draws) string { return fmt.Sprintf("%.2f", r.Float64()*1000) }
		fraction  = func(_ int, r *draws) string { return fmt.Sprint(r.Float64()) }
		timestamp = func(i int, _ *draws) string { return strconv.Itoa(1_800_000_000_000 + 7*i) }
	)
	word := func(text string) maker { return func(int, *draws) string { return text } }
	named := func(prefix string) maker { return func(i int, _ *draws) string { return prefix + strconv.Itoa(i) } }
	below := func(limit int) maker { return func(_ int, r *draws) string { return r.below(limit) } }
	text := func(length int) maker { return func(_ int, r *draws) string { return r.text(length) } }
	command := func(name string, makers ...maker) func(string, int, *draws) []string {
		return func(key string, i int, r *draws) []string {
			args := []string{name, key}
			for _, m := range makers {
				args = append(args, m(i, r))
			}
			return args
		}
	}
	readings := command("XADD", timestamp, word("sensor"), below(1000), word("temperature"), below(40), word("humidity"), below(100))
	events := command("XADD", timestamp, word("user"), text(12), word("action"), text(8), word("page"), text(40))
	deliver := func(key string) [][]string {
		return [][]string{{"XGROUP", "CREATE", key, "workers", "0"}, {"XREADGROUP", "GROUP", "workers", "one", "STREAMS", key, ">"}}
	}
	return []shape{
		{name: "1M counters", keys: 1e6, elements: 1, command: command("SET", below(1e9))},
		{name: "1M counters below 1,000", keys: 1e6, elements: 1, command: command("SET", below(1000))},
		{name: "100k strings of 1,000 bytes", keys: 1e5, elements: 1, command: command("SET", text(1000)), mostlyText: true},
		{name: "30k hashes of 100 integer fields", keys: 3e4, elements: 100, command: command("HSET", index, below(1e5))},
		{name: "30k hashes of 100 named counters", keys: 3e4, elements: 100, command: command("HSET", named("field:"), below(1000))},
		{name: "200k session hashes of 10 fields", keys: 2e5, elements: 10, command: command("HSET", named("field:"), text(20)), mostlyText: true},
		{name: "200k hashes with one 100-byte value", keys: 2e5, elements: 1, command: command("HSET", word("data"), text(100))},
		{name: "50k hashes of five 200-byte values", keys: 5e4, elements: 5, command: command("HSET", named("part:"), text(200))},
		{name: "2k hashes of 1,000 fields", keys: 2e3, elements: 1000, command: command("HSET", named("field:"), text(16))},
		{name: "a hash of 1M fields", keys: 1, elements: 1e6, command: command("HSET", named("field:"), text(16))},
		{name: "a hash of 200k 300-byte values", keys: 1, elements: 2e5, command: command("HSET", named("field:"), text(300)), mostlyText: true},
		{name: "60k sets of 100 integers", keys: 6e4, elements: 100, command: command("SADD", below(1e6))},
		{name: "100k sets of 20 tags", keys: 1e5, elements: 20, command: command("SADD", text(10))},
		{name: "10k sets of 200 names", keys: 1e4, elements: 200, command: command("SADD", text(12))},
		{name: "a set of 1M integers", keys: 1, elements: 1e6, command: command("SADD", below(1e12))},
		{name: "a set of 1M 36-byte IDs", keys: 1, elements: 1e6, command: command("SADD", text(36))},
		{name: "100k sorted sets of 20 integers", keys: 1e5, elements: 20, command: command("ZADD", below(1e4), below(1e6))},
		{name: "30k leaderboards of 100, with integer scores", keys: 3e4, elements: 100, command: command("ZADD", below(1e6), named("player:"))},
		{name: "30k leaderboards of 100, with two decimals", keys: 3e4, elements: 100, command: command("ZADD", price, named("player:"))},
		{name: "5k leaderboards of 300, with any fraction", keys: 5e3, elements: 300, command: command("ZADD", fraction, named("player:"))},
		{name: "a sorted set of 1M members", keys: 1, elements: 1e6, command: command("ZADD", fraction, named("player:"))},
		{name: "a sorted set of 500k 36-byte IDs", keys: 1, elements: 5e5, command: command("ZADD", below(1e9), text(36))},
		{name: "a sorted set of 300k 120-byte jobs", keys: 1, elements: 3e5, command: command("ZADD", timestamp, text(120))},
		{name: "50k lists of 100 integers", keys: 5e4, elements: 100, command: command("RPUSH", below(1e6))},
		{name: "50k lists of 30 strings", keys: 5e4, elements: 30, command: command("LPUSH", text(24)), mostlyText: true},
		{name: "3k queues of 200 100-byte jobs", keys: 3e3, elements: 200, command: command("LPUSH", text(100)), mostlyText: true},
		{name: "a list of 5M integers", keys: 1, elements: 5e6, command: command("RPUSH", below(1e9))},
		{name: "a list of 2M strings", keys: 1, elements: 2e6, command: command("RPUSH", text(24)), mostlyText: true},
		{name: "a queue of 200k 500-byte jobs", keys: 1, elements: 2e5, command: command("LPUSH", text(500)), mostlyText: true},
		{name: "50k streams of 10 entries", keys: 5e4, elements: 10, command: events},
		{name: "20k streams of 20 entries, pending in a group", keys: 2e4, elements: 20, command: readings, finish: deliver},
		{name: "a stream of 2M readings", keys: 1, elements: 2e6, command: readings},
		{name: "a stream of 1M events", keys: 1, elements: 1e6, command: events, mostlyText: true},
		{name: "a stream of 500k readings, pending in a group", keys: 1, elements: 5e5, command: readings, finish: deliver},
	}
}

func shapeMemory(l *lab) (rows []row, _ error) {
	for _, sh := range shapes() {
		if !l.picks(sh.name) {
			continue
		}
		growth, err := l.growth(l.startStandalonePair, func(s *server) error { return l.fillShape(s, sh) })
		if err != nil {
			return nil, fmt.Errorf("%s: %w", sh.name, err)
		}
		target := 0.9
		if sh.mostlyText {
			target = 1
		}
		rows = append(rows, measure(sh.name, megabytes, growth).ratioAtMost(target))
	}
	return rows, nil
}

// fillShape adds one element at a time, to a thousand keys in turn.
func (l *lab) fillShape(s *server, sh shape) error {
	const batchBytes, together = 32 << 10, 1000
	p, err := l.dialPipeline(s)
	if err != nil {
		return err
	}
	defer p.conn.Close()
	if sh.keys > 1 {
		sh.keys = l.scaled(sh.keys)
	} else {
		sh.elements = l.scaled(sh.elements)
	}
	var batch []byte
	r := &draws{rand.New(rand.NewPCG(1, 2))}
	add := func(command []string) {
		if batch = resp.AppendCommand(batch, command...); len(batch) >= batchBytes && err == nil {
			batch, err = batch[:0], p.send(batch)
		}
	}
	for first := uint64(0); first < sh.keys && err == nil; first += together {
		var keys []string
		for n := first; n < min(first+together, sh.keys); n++ {
			keys = append(keys, shapeKey(sh.prefix, n))
		}
		for i := range int(sh.elements) {
			for _, key := range keys {
				add(sh.command(key, i, r))
			}
		}
		for i := 0; sh.finish != nil && i < len(keys); i++ {
			for _, command := range sh.finish(keys[i]) {
				add(command)
			}
		}
	}
	return errors.Join(err, p.send(batch), l.expectNoErrors(s))
}

func shapeKey(prefix string, n uint64) string {
	return fmt.Sprintf("%s:%012d", cmp.Or(prefix, "key"), n)
}
