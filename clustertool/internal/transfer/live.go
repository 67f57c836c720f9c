package transfer

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/slots"
)

const (
	lagPollInterval   = 100 * time.Millisecond
	lagReportInterval = 5 * time.Second
	// quietPeriod is how long the source must go without a write before a cut-over.
	quietPeriod = time.Second
)

// Source is a running server or cluster to import.
type Source struct {
	Servers
	Keys int64
	// Scans says that it is read by SCAN and DUMP, rather than followed.
	Scans bool
}

// Discover finds the primaries behind addr, and checks that they can be imported.
func Discover(ctx context.Context, a admin.Admin, addr string) (Source, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c, err := dial(ctx, addr, a)
	if err != nil {
		return Source{}, err
	}
	reply, err := c.call("INFO")
	if err != nil {
		return Source{}, err
	}
	info := admin.ParseInfo(reply.Text)
	major, _, _ := strings.Cut(info["redis_version"], ".")
	if n, _ := strconv.Atoi(major); n < 7 {
		return Source{}, fmt.Errorf("%s runs Redis %s, and only 7.0 or later can be followed: import its RDB file", addr, info["redis_version"])
	}
	if info["cluster_enabled"] == "1" {
		survey, err := a.Survey(ctx, addr)
		if err != nil {
			return Source{}, err
		}
		servers, keys, err := ServersOf(survey, a)
		return Source{Servers: servers, Keys: keys}, err
	}

	everything := Shard{addr, slots.SetOf(slots.Range{Last: slots.Count - 1})}
	return Source{Servers: Servers{Shards: []Shard{everything}, Admin: a, Standalone: true}, Keys: info.Keys()}, nil
}

// Import is a copy from a running source into an empty cluster.
type Import struct {
	From    Source
	Into    Servers
	Display progress.Display
	// Copied is called once the snapshots are in. The import follows the source
	// until the channel that it returns is closed.
	Copied func() <-chan struct{}

	followers     []*follower
	withheldTimes atomic.Bool // see sink
}

// Run copies, follows and cuts over.
func (im *Import) Run(ctx context.Context) error {
	if err := im.follow(ctx); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	target, err := im.Into.connect(ctx)
	if err != nil {
		return err
	}
	if err := im.copyDefinitions(ctx, target); err != nil {
		return err
	}
	im.Display.Printf("Starting the keys' expiry")
	if err := eachDatabase(func() error { return restoreExpiry(target) }, target); err != nil || !im.withheldTimes.Load() {
		return err
	}
	return im.From.with(ctx, func(source *clusterConn) error {
		return eachDatabase(func() error { return copyFieldExpiry(source, target) }, source, target)
	})
}

// copyDefinitions gives every shard the libraries of all the source's, and the cluster its search indexes.
func (im *Import) copyDefinitions(ctx context.Context, target *clusterConn) error {
	source, err := im.From.connect(ctx)
	if err != nil {
		return err
	}
	for _, c := range source.conns {
		sources, _, err := c.libraries()
		if err == nil {
			err = target.loadLibraries(sources)
		}
		if err != nil {
			return err
		}
	}
	return im.copyIndexes(ctx)
}

func (im *Import) follow(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel(nil)

	im.Display.Printf("Copying the keys")
	meter := im.Display.Start(im.From.Keys)
	for _, shard := range im.From.Shards {
		f := &follower{shard: shard, withheldTimes: &im.withheldTimes, copied: make(chan struct{})}
		im.followers = append(im.followers, f)
		running.Go(func() {
			cancel(fmt.Errorf("following %s: %w", shard.Addr, f.run(ctx, im.From.Servers, im.Into, meter)))
		})
	}
	for _, f := range im.followers {
		select {
		case <-f.copied:
		case <-ctx.Done():
		}
	}
	meter.Stop()
	if ctx.Err() == nil {
		if err := im.awaitCutOver(ctx, im.Copied()); ctx.Err() == nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// awaitCutOver returns once it is told to, clients have stopped writing to the
// source, and the cluster has all that they wrote.
func (im *Import) awaitCutOver(ctx context.Context, told <-chan struct{}) error {
	source, err := im.From.connect(ctx)
	if err != nil {
		return err
	}
	var lastWrites int64
	lastWrite, lastReport := time.Now(), time.Now()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-told:
			im.Display.Printf("Cutting over, once the source has taken no write for %s", quietPeriod)
			told, lastWrite = nil, time.Now()
		case <-time.After(lagPollInterval):
		}
		lag, writes, err := im.progress(source)
		if err != nil {
			return err
		}
		if writes != lastWrites {
			lastWrites, lastWrite = writes, time.Now()
		}
		if told == nil && lag == 0 && time.Since(lastWrite) >= quietPeriod {
			return nil
		}
		if time.Since(lastReport) >= lagReportInterval {
			im.Display.Printf("  following: %d writes so far, %s behind", writes, progress.Bytes(lag))
			lastReport = time.Now()
		}
	}
}

// progress returns how many bytes the cluster is behind, and how many writes it has followed.
func (im *Import) progress(source *clusterConn) (lag, writes int64, err error) {
	offsets := make([]int64, len(im.followers))
	for i, c := range source.conns {
		reply, err := c.call("INFO", "replication")
		if err != nil {
			return 0, 0, err
		}
		offsets[i] = admin.ParseInfo(reply.Text).Int("master_repl_offset")
	}
	// Keys may expire all the time, so the followers get a moment to reach those offsets.
	time.Sleep(lagPollInterval)
	for i, f := range im.followers {
		lag += max(0, offsets[i]-f.applied.Load())
		writes += f.clientWrites.Load()
	}
	return lag, writes, nil
}
