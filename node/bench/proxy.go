//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/bench/internal/load"
)

// proxyCost puts each proxy on a core of its own, in front of the same three
// slotd nodes. Those share the other core with the load.
func proxyCost(l *lab) ([]row, error) {
	nodes, err := l.startCluster(slotdServer, l.loadCore, 3, 0)
	if err != nil {
		return nil, err
	}
	var proxies pair[*server]
	if proxies[slotdServer], err = l.start(slotdServer, l.serverCore, "--proxy", nodes[0].Addr()); err != nil {
		return nil, err
	}
	if proxies[redisServer], err = l.startTwemproxy(nodes[0]); err != nil {
		return nil, err
	}
	keys := l.scaled(1_000_000)
	if err := l.fill(load.Set(keys, smallValueBytes), proxies[slotdServer]); err != nil {
		return nil, err
	}

	var costs, rates []row
	for _, w := range []load.Workload{load.Get(keys, smallValueBytes), load.Set(keys, smallValueBytes)} {
		for _, pipeline := range []int{1, 16} {
			turns, err := l.compareTurns(proxies, w, pipeline)
			if err != nil {
				return nil, err
			}
			name := fmt.Sprintf("%s, pipeline %d: ", w.Command[0], pipeline)
			cost := measure(name+"requests a CPU second", thousands, medians(turns, turn.perCPUSecond))
			if pipeline == 16 {
				cost = cost.ratioAtLeast(2)
			}
			costs = append(costs, cost)
			rates = append(rates, measure(name+"requests a second", thousands, medians(turns, turn.PerSecond)))
		}
	}
	return append(costs, rates...), nil
}

// startTwemproxy has it route as the cluster does. It takes a key's CRC16 modulo
// the sum of the weights, so a weight for each slot gives the cluster's ranges.
func (l *lab) startTwemproxy(node *server) (*server, error) {
	program, err := exec.LookPath("nutcracker")
	if err != nil {
		return nil, err
	}
	ranges, err := node.client.ClusterSlots(l.ctx).Result() //nolint:staticcheck // it lists the ranges, which are what is needed
	if err != nil {
		return nil, err
	}
	slices.SortFunc(ranges, func(a, b redis.ClusterSlot) int { return a.Start - b.Start })
	ports, err := testproc.Reserve(2)
	if err != nil {
		return nil, err
	}
	file := filepath.Join(l.dir, "nutcracker.yml")
	s := &server{port: ports, Process: testproc.Process{
		// The shell drops the arguments that a Process adds for a server.
		Command: []string{"sh", "-c", `exec taskset --cpu-list "$0" "$1" -c "$2" -a 127.0.0.1 -s "$3" -o /dev/stderr`,
			string(l.serverCore), program, file, strconv.Itoa(ports.First + 1)},
		Host: "127.0.0.1", Port: ports.First, Dir: l.dir, LogPath: filepath.Join(l.dir, "nutcracker.log"),
	}}
	s.client = redis.NewClient(&redis.Options{Addr: s.Addr()})
	l.servers = append(l.servers, s)

	var conf strings.Builder
	fmt.Fprintf(&conf, "shards:\n  listen: %s\n  redis: true\n  hash: crc16\n  distribution: modula\n  servers:\n", s.Addr())
	for i, r := range ranges {
		fmt.Fprintf(&conf, "    - %s:%d shard%d\n", r.Nodes[0].Addr, r.End-r.Start+1, i)
	}
	if err := os.WriteFile(file, []byte(conf.String()), 0o600); err != nil {
		return nil, err
	}
	return s, s.Launch()
}
