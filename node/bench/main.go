//go:build linux

// Bench measures slotd beside Redis or Valkey and prints Markdown tables, with
// each target next to its figure. With -write it also puts the figures, without
// targets, into docs/performance.md and the README. That page describes the method.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9/logging"
)

type scenario struct {
	name        string
	summary     string
	run         func(*lab) ([]row, error)
	onlyIfNamed bool
	rival       string // what slotd is compared with, if not the peer
}

var scenarios = []scenario{
	{name: "throughput", summary: "GET and SET at pipelines of 1, 16 and 64", run: throughput},
	{name: "unpipelined", summary: "CPU for a request without a pipeline, beside a server that does no work", run: unpipelined},
	{name: "commands", summary: "CPU for each of redis-benchmark's tests", run: standardCommands},
	{name: "sweep", summary: "CPU for every data command, on small and large values", run: sweepCommands},
	{name: "workloads", summary: "streams, PUBLISH, transactions and large values", run: otherWorkloads},
	{name: "connections", summary: "10,000 connections, of which 100 are busy", run: manyConnections},
	{name: "latency", summary: "p99.9 at a fixed rate, also while keys expire or are evicted", run: fixedRateLatency},
	{name: "growth", summary: "latency and memory while keys grow to 30M", run: keyGrowth},
	{name: "scaling", summary: "the engine without the network, on one core and on two", run: engineScaling},
	{name: "memory", summary: "resident memory at 5M keys", run: stringMemory},
	{name: "idle", summary: "memory and CPU of an idle node", run: idle},
	{name: "collections", summary: "memory of hashes, a sorted set and a list", run: collectionMemory},
	{name: "shapes", summary: "memory of data sets such as applications have", run: shapeMemory},
	{name: "collector", summary: "the collector's share of the CPU with 5M collections", run: collectorShare},
	{name: "maxmemory", summary: "resident memory under a limit as value sizes shift", run: maxMemory},
	{name: "lru", summary: "hit rate on a Zipf load", run: lruHitRate},
	{name: "snapshot", summary: "BGSAVE under overwrites, SAVE and restart", run: snapshot},
	{name: "bighash", summary: "BGSAVE of one huge hash under overwrites", run: bigHashSnapshot},
	{name: "aof", summary: "SET with appendfsync everysec", run: appendOnly},
	{name: "replica", summary: "the primary's cost of SET with a replica attached", run: replicaCost},
	{name: "failover", summary: "the gap in writes when a primary goes", run: failover},
	{name: "sentinel", summary: "how soon three sentinels replace a primary", run: sentinelFailover},
	{name: "quorum", summary: "SET on a shard of three, with quorum durability and without", run: quorumThroughput},
	{name: "quorumgap", summary: "the gap in writes when a quorum shard's primary goes", run: quorumFailover},
	{name: "reshard", summary: "moving half of the slots, and a huge hash, under writes", run: reshard},
	{name: "follow", summary: "the primary's cost of SET under a continuous backup, beside that with a replica", run: followerCost, rival: "slotd with a replica"},
	{name: "restore", summary: "restoring 5M keys and 1M writes", run: restoreTime},
	{name: "script", summary: "EVALSHA of the script that releases a lock", run: lockScript},
	{name: "lua", summary: "CPU for a lock, a rate limiter, a job queue, string work and loops", run: interpreter},
	{name: "json", summary: "JSON documents of 1 kB beside their text as strings, and one of 10 MB", run: documents},
	{name: "vectors", summary: "nearest neighbours among 60,000 images", run: vectors, rival: "hnswlib"},
	{name: "search", summary: "a tag and a range over 1M documents, and GET beside that", run: filteredSearch},
	{name: "bloom", summary: "false positives of a Bloom filter of 1M items", run: bloomErrorRate},
	{name: "proxy", summary: "the proxy's CPU for GET and SET beside twemproxy's", run: proxyCost, rival: "twemproxy"},
	{name: "bus", summary: "bus traffic among 40 idle primaries", run: busTraffic},
	{name: "soak", summary: "ten minutes of load and snapshots without a false failover", run: soak, onlyIfNamed: true},
	{name: "drift", summary: "an hour of mixed load, snapshots and moves without a leak", run: drift, onlyIfNamed: true},
}

type options struct {
	bin    string
	scale  float64
	rounds int
	turn   time.Duration
	page   string
	peer   string
	only   *regexp.Regexp

	vectorPeer string
}

// picks reports whether -only lets a case of the sweep, or a shape, run.
func (o options) picks(name string) bool { return o.only == nil || o.only.MatchString(name) }

func main() {
	if len(os.Args) > 2 && os.Args[1] == floorArg {
		fmt.Fprintln(os.Stderr, "bench:", serveNothing(os.Args[2]))
		os.Exit(1)
	}
	var opts options
	flag.StringVar(&opts.bin, "bin", "bin", "the `folder` of slotd and clustertool")
	flag.Float64Var(&opts.scale, "scale", 1, "shrink data sets and waits by this `factor`, for a trial run")
	flag.IntVar(&opts.rounds, "rounds", 3, "the rounds of which a timing is the median")
	flag.DurationVar(&opts.turn, "turn", 2*time.Second, "how long a server is under load in a round")
	flag.StringVar(&opts.page, "write", "", "also put the tables into this Markdown `file`, and the headline figures into the README one folder above it")
	flag.StringVar(&opts.peer, "peer", "redis-server", "the `program` to compare with, such as a path to valkey-server")
	flag.StringVar(&opts.vectorPeer, "vector-peer", "", "the `program` that the vectors scenario compares with; docs/performance.md has its protocol")
	flag.Func("only", "run and list those cases of sweep and shapes whose names match this `regexp`, in any case", func(text string) (err error) {
		opts.only, err = regexp.Compile("(?i)" + text)
		return err
	})
	list := flag.Bool("list", false, "list the scenarios")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "Usage: bench [flags] [scenario...]")
		flag.PrintDefaults()
	}
	flag.Parse()
	if *list {
		for _, s := range scenarios {
			fmt.Printf("%-12s %s\n", s.name, s.summary)
		}
		return
	}

	logging.Disable()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, opts, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run goes on after a scenario that fails, so that one fault does not cost the
// other figures.
func run(ctx context.Context, opts options, names []string) error {
	chosen, err := choose(names)
	switch {
	case err != nil:
		return err
	case opts.scale <= 0 || opts.scale > 1 || opts.rounds < 1 || opts.turn <= 0:
		return errors.New("-scale must be above 0 and at most 1, and -rounds and -turn above 0")
	case opts.page != "" && (opts.scale != 1 || opts.only != nil):
		return errors.New("-write takes only figures measured at full scale, and without -only")
	}
	machine, err := prepareMachine(ctx, opts.bin, opts.peer)
	if err != nil {
		return err
	}

	var failures []error
	for _, s := range chosen {
		if err := report(ctx, s, opts, machine); err != nil {
			fmt.Printf("Failed: %v\n\n", err)
			failures = append(failures, fmt.Errorf("%s: %w", s.name, err))
		}
		if ctx.Err() != nil {
			break
		}
	}
	return errors.Join(failures...)
}

func report(ctx context.Context, s scenario, opts options, machine machine) error {
	fmt.Printf("## %s: %s\n\n", s.name, s.summary)
	start := time.Now()
	l, err := newLab(ctx, opts, machine)
	if err != nil {
		return err
	}
	rows, err := s.run(l)
	if err = errors.Join(err, l.close(), ctx.Err()); err != nil {
		return err
	}
	rival, caption := cmp.Or(s.rival, machine.peerName), "\n"+opts.caption(s.name, machine, time.Since(start))+"\n"
	fmt.Println(formatTargets(rival, rows) + caption)
	if opts.page == "" {
		return nil
	}
	figure, err := writeChart(opts.page, s.name, rows)
	return errors.Join(err, writeSection(opts.page, s.name, figure+formatFigures(rival, rows)+caption), writeHeadlines(opts.page))
}

func choose(names []string) ([]scenario, error) {
	if len(names) == 0 {
		return slices.DeleteFunc(slices.Clone(scenarios), func(s scenario) bool { return s.onlyIfNamed }), nil
	}
	var chosen []scenario
	for _, name := range names {
		i := slices.IndexFunc(scenarios, func(s scenario) bool { return s.name == name })
		if i < 0 {
			return nil, fmt.Errorf("no scenario is named %q; see -list, and put flags first", name)
		}
		chosen = append(chosen, scenarios[i])
	}
	return chosen, nil
}

// caption says how to repeat a measurement, and where it was made.
func (o options) caption(scenario string, machine machine, took time.Duration) string {
	args := ""
	flag.Visit(func(f *flag.Flag) {
		if f.Name != "bin" && f.Name != "write" && f.Name != "peer" && f.Name != "only" && f.Name != "vector-peer" {
			args += fmt.Sprintf("-%s %s ", f.Name, f.Value)
		}
	})
	caption := fmt.Sprintf("`make bench BENCH='%s%s'` (%s) on %s.", args, scenario, took.Round(time.Second), machine.description)
	if o.scale != 1 {
		caption += " A trial run: the sizes are smaller than the rows say."
	}
	return caption
}
