//go:build linux

package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/slotd/slotd/node/bench/internal/load"
)

const quorumReplicas = 2

var quorumArgs = []string{"--cluster-durability", "quorum"}

// contender is a shard of three, and the way in which its clients write.
type contender struct {
	which int
	args  []string
	wait  bool // each batch ends with WAIT 1

	nodes []*server
	turns []turn
}

// quorumThroughput lets the three nodes of a shard and the load share both
// cores. An async shard's replicas may finish their work after its turn.
func quorumThroughput(l *lab) ([]row, error) {
	set := load.Set(l.scaled(standardKeys), smallValueBytes)
	quorum := &contender{which: slotdServer, args: quorumArgs}
	async := &contender{which: slotdServer}
	redis := &contender{which: redisServer, wait: true}
	contenders := []*contender{quorum, async, redis}
	for _, c := range contenders {
		var err error
		if c.nodes, err = l.startCluster(c.which, l.bothCores, 1+quorumReplicas, quorumReplicas, c.args...); err != nil {
			return nil, err
		}
		if err := errors.Join(l.fill(set, c.nodes[0]), l.awaitReplicas(c.nodes[0], quorumReplicas)); err != nil {
			return nil, err
		}
	}
	for round := range l.rounds {
		for i := range contenders {
			if err := l.takeShardTurn(contenders[(i+round)%len(contenders)], set, round); err != nil {
				return nil, err
			}
		}
	}
	if err := l.expectFullRoster(quorum.nodes[0]); err != nil {
		return nil, err
	}

	waiting := pair[[]turn]{slotdServer: quorum.turns, redisServer: redis.turns}
	rates := medians(waiting, turn.PerSecond)
	asyncRate := median(async.turns, turn.PerSecond)
	return []row{
		measure("quorum, beside WAIT 1: requests a second", thousands, rates).ratioAtLeast(1),
		measure("async: requests a second", thousands, slotdOnly(asyncRate)),
		measure("quorum's share of the async rate", percent, slotdOnly(rates[slotdServer]/asyncRate)).atLeast(0.6),
		measure("quorum, beside WAIT 1: the three nodes' CPU a request", nanoseconds, medians(waiting, turn.cpuPerRequest)),
		measure("async: the three nodes' CPU a request", nanoseconds, slotdOnly(median(async.turns, turn.cpuPerRequest))),
		measure("quorum, beside WAIT 1: p99.9", milliseconds, medians(waiting, turn.p999)),
		measure("async: p99.9", milliseconds, slotdOnly(median(async.turns, turn.p999))),
	}, nil
}

// takeShardTurn counts the CPU of all the nodes, until the replicas have caught up.
func (l *lab) takeShardTurn(c *contender, w load.Workload, round int) error {
	primary := c.nodes[0]
	before, err1 := totalCPUTime(c.nodes)
	t, err2 := l.runTurn(primary, w, load.Options{Pipeline: 16, Seed: uint64(round), Wait: c.wait})
	err3 := l.awaitReplicas(primary, quorumReplicas)
	after, err4 := totalCPUTime(c.nodes)
	t.serverCPU = after - before
	c.turns = append(c.turns, t)
	return errors.Join(err1, err2, err3, err4)
}

func totalCPUTime(servers []*server) (total time.Duration, _ error) {
	for _, s := range servers {
		used, err := cpuTime(s.PID())
		if err != nil {
			return 0, err
		}
		total += used
	}
	return total, nil
}

// expectFullRoster keeps a shard that promises less from being measured as a quorum.
func (l *lab) expectFullRoster(primary *server) error {
	info, err := parseFields(primary.client.ClusterInfo(l.ctx))
	mode, members := info["cluster_durability"], info["cluster_durability_members"]
	if err == nil && (mode != "quorum" || members != strconv.Itoa(1+quorumReplicas)) {
		err = fmt.Errorf("%s is in mode %q, with %q members", primary.Addr(), mode, members)
	}
	return err
}

func quorumFailover(l *lab) ([]row, error) {
	var rows []row
	for _, d := range l.departures() {
		nodes, err := l.startCluster(slotdServer, l.bothCores, 3*(1+quorumReplicas), quorumReplicas, slices.Concat(d.args, quorumArgs)...)
		if err != nil {
			return nil, err
		}
		shard, err := l.shardOf(nodes[0], nodes)
		if err := errors.Join(err, l.expectFullRoster(nodes[0])); err != nil {
			return nil, err
		}
		o, err := l.writeThrough(shard, d.event)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", d.name, err)
		}
		l.stopServers()
		rows = append(rows,
			measure(d.name+": gap", seconds, slotdOnly(o.gap.Seconds())).atMost(d.maxGap.Seconds()),
			measure(d.name+": acknowledged writes lost", plainCount, slotdOnly(float64(o.lost))).atMost(0))
	}
	return rows, nil
}

// shardOf returns a primary and then those of the nodes that follow it.
func (l *lab) shardOf(primary *server, nodes []*server) ([]*server, error) {
	shard := []*server{primary}
	for _, node := range nodes {
		info, err := l.info(node, "replication")
		if err != nil {
			return nil, err
		}
		if info["master_port"] == strconv.Itoa(primary.Port) {
			shard = append(shard, node)
		}
	}
	return shard, nil
}
