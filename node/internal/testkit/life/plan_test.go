package life

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/slotd/slotd/internal/host/memnet"
)

// keeping is a node's way of persisting.
type keeping string

const (
	nothing     keeping = "no files"
	saveRules   keeping = "save rules"
	aofAlways   keeping = "always"
	aofEverysec keeping = "everysec"
	aofNo       keeping = "no"
)

func (k keeping) isAOF() bool { return k != nothing && k != saveRules }

func randomKeeping(rng *rand.Rand) keeping {
	ways := []keeping{nothing, saveRules, saveRules, aofAlways, aofAlways, aofEverysec, aofNo}
	return ways[rng.IntN(len(ways))]
}

// A plan is what stays the same for a whole life.
type plan struct {
	replicas []int // for each shard, at first
	quorum   bool
	// fillsSeats is CLUSTER VOTERS AUTO, and witness a node without slots to take a seat.
	fillsSeats, witness bool
	keeping             keeping // empty if each node has its own

	nodeTimeout    time.Duration
	validityFactor int
	settings       []string

	weather memnet.Weather
	// slowness is the longest that a snapshot takes to load or to reach the disk.
	slowness time.Duration
	// pace is a client's longest rest between two writes.
	pace time.Duration
	// bystanders is the percentage of nodes whose settings keep them from being elected.
	bystanders int
	// hectic says that events follow each other closely.
	hectic bool
}

func randomPlan(seed uint64, shards int) plan {
	rng := rand.New(rand.NewPCG(seed, 0))
	one := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	p := plan{
		bystanders:     4,
		hectic:         rng.IntN(3) == 0,
		quorum:         rng.IntN(5) == 0,
		nodeTimeout:    []time.Duration{2 * time.Second, 3 * time.Second, 5 * time.Second}[rng.IntN(3)],
		validityFactor: []int{0, 2, 2, 2, 3, 3, 3, 10}[rng.IntN(8)],
		weather: memnet.Weather{
			MinDelay:   50 * time.Microsecond,
			MaxDelay:   []time.Duration{time.Millisecond, 5 * time.Millisecond, maxDelay}[rng.IntN(3)],
			PacketLoss: []float64{0, 0, 0.02}[rng.IntN(3)],
		},
		slowness: []time.Duration{10 * time.Millisecond, 500 * time.Millisecond, maxSlowness}[rng.IntN(3)],
		pace:     []time.Duration{500 * time.Millisecond, time.Second, 2 * time.Second}[rng.IntN(3)],
	}
	if rng.IntN(6) > 0 {
		p.keeping = randomKeeping(rng)
	}
	if p.quorum && rng.IntN(2) == 0 {
		p.keeping = aofAlways // with any other, many lives lose a majority's data, and with it the promise
	}
	for range shards {
		if p.quorum || rng.IntN(4) == 0 {
			p.replicas = append(p.replicas, 2)
		} else {
			p.replicas = append(p.replicas, 1)
		}
	}
	p.settings = []string{
		"--cluster-require-full-coverage", one("yes", "no", "no"),
		"--cluster-allow-replica-migration", one("yes", "no"),
		"--cluster-fast-failover", one("yes", "yes", "yes", "no"),
		"--aof-use-rdb-preamble", one("yes", "yes", "no"),
		"--repl-timeout", one("15", "60"),
		"--repl-backlog-ttl", one("5", "3600", "3600"),
		"--auto-aof-rewrite-min-size", one("2kb", "64mb", "64mb"),
	}
	return p
}

// calmPlan is for stories that are told in full: three shards of two, busy clients and a good network.
func calmPlan(k keeping) plan {
	return plan{
		replicas: []int{1, 1, 1}, keeping: k, nodeTimeout: 2 * time.Second, validityFactor: 2,
		weather:  memnet.Weather{MinDelay: time.Millisecond, MaxDelay: 2 * time.Millisecond},
		slowness: 200 * time.Millisecond, pace: 4 * glance,
	}
}

// flags returns the settings that all nodes share.
func (p *plan) flags() []string {
	durability := "async"
	if p.quorum {
		durability = "quorum"
	}
	return append([]string{
		"--cluster-enabled", "yes", "--cluster-durability", durability,
		"--cluster-node-timeout", fmt.Sprint(p.nodeTimeout.Milliseconds()),
		"--cluster-replica-validity-factor", fmt.Sprint(p.validityFactor),
	}, p.settings...)
}

// settings returns the flags of a node that keeps its data in this way.
func (k keeping) settings(rng *rand.Rand) []string {
	switch k {
	case nothing:
		return []string{"--save", ""}
	case saveRules:
		return []string{"--save", []string{"3600 1", "20 1", "5 1"}[rng.IntN(3)]}
	default:
		return []string{"--save", "", "--appendonly", "yes", "--appendfsync", string(k)}
	}
}
