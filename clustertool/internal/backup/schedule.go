package backup

import (
	"context"
	"io"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
)

const (
	// After a base that fails, or that leaves a gap open, the next waits twice as long each time.
	minBaseWait = 250 * time.Millisecond
	maxBaseWait = 5 * time.Minute
	prunePeriod = time.Minute
	setupPeriod = 2 * time.Second
)

// Schedule says when to take bases, and which to keep.
type Schedule struct {
	BaseEvery time.Duration
	// Keep is how far back a restore must be able to go. If it is zero, KeepBases is how many bases stay.
	Keep      time.Duration
	KeepBases int
}

// surplus returns how many of the oldest bases are not needed.
func (s Schedule) surplus(bases []archive.ListedBase, now time.Time) (count int) {
	if s.Keep == 0 {
		return max(0, len(bases)-max(s.KeepBases, 1))
	}
	for count+1 < len(bases) && bases[count+1].UnixMs <= now.Add(-s.Keep).UnixMilli() {
		count++
	}
	return count
}

// keepBases takes a base whenever one is due, and prunes.
func (a *Archiver) keepBases(ctx context.Context) {
	var pruned, tried time.Time
	var failure string
	for wait := time.Duration(0); sleep(ctx, retryPeriod); {
		addr, complete := a.follower.Reachable()
		due, urgent := a.baseIsDue()
		if !urgent && failure == "" && time.Since(tried) > 2*wait {
			wait = 0
		}
		if (due || urgent) && complete && time.Since(tried) >= wait {
			err := a.takeBase(ctx, addr)
			if err != nil && ctx.Err() == nil && err.Error() != failure {
				a.Log("warning: cannot take a base, and will keep trying: %v", err)
			}
			if failure = ""; err != nil {
				failure = err.Error()
			}
			if tried, pruned = time.Now(), (time.Time{}); urgent || err != nil {
				wait = min(max(2*wait, minBaseWait), maxBaseWait)
			}
		}
		if time.Since(pruned) >= min(prunePeriod, max(a.Keep/4, time.Second)) && a.canPrune() {
			pruned = time.Now()
			if err := a.writer.Prune(ctx, a.surplus(a.writer.Head().Bases, pruned)); err != nil && ctx.Err() == nil {
				a.Log("warning: cannot remove old files: %v", err)
			}
		}
	}
}

func (a *Archiver) baseIsDue() (byAge, byGap bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.status.BaseMs == 0 || time.Since(time.UnixMilli(a.status.BaseMs)) >= a.BaseEvery, a.unanchoredLocked(a.status.BaseMs)
}

// canPrune waits until the stored journal has passed the newest base, as a failover may yet undo that.
func (a *Archiver) canPrune() bool {
	status := a.Status()
	return !status.NeedsBase && status.StoredMs > status.BaseMs
}

func (a *Archiver) takeBase(ctx context.Context, addr string) error {
	listed, started := archive.ListedBase{Name: archive.BaseName(), FirstFile: a.writer.BeginBase()}, time.Now()
	base := &Base{Admin: a.Admin, Store: a.Store, Folder: archive.BaseFolder(listed.Name), Hold: a.Hold, Display: progress.Display{Lines: io.Discard}}
	lost := a.lostTracks()
	// A folder that has a base's files must have a head, or nothing would resume in it.
	err := a.writer.Establish(ctx)
	var manifest archive.Manifest
	if err == nil {
		manifest, err = base.Take(ctx, addr)
	}
	if manifest.Archive, listed.UnixMs = a.writer.Head().ID, manifest.Created.UnixMilli(); err == nil {
		err = manifest.Write(ctx, a.Store, base.Folder)
	}
	if err == nil {
		err = a.writer.AddBase(ctx, listed)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if err != nil {
		a.status.BaseFailures++
		return err
	}
	a.status.BaseMs, a.baseCut = listed.UnixMs, manifest.Cut
	maps.DeleteFunc(a.tracks, func(_ string, t *track) bool { return slices.Contains(lost, t) })
	for _, t := range a.tracks {
		t.anchorAt(a.baseCut)
	}
	a.Log("Saved a base of %s as of %s, in %v.", topology.Count(int(manifest.Keys()), "key"), archive.FormatTime(listed.UnixMs), time.Since(started).Round(time.Millisecond))
	return nil
}

// watchSetup archives the users and settings whenever they change, as no journal has them.
func (a *Archiver) watchSetup(ctx context.Context) {
	var last archive.Setup
	for ctx.Err() == nil {
		connected, hangUp := context.WithCancel(ctx)
		addr, _ := a.follower.Reachable()
		node, err := transfer.OpenStream(connected, addr, a.Admin)
		for sleep(ctx, setupPeriod) && err == nil {
			var setup archive.Setup
			if setup, err = node.Setup(); err == nil && !reflect.DeepEqual(setup, last) {
				a.mu.Lock()
				last, a.pending.Setups = setup, append(a.pending.Setups, archive.TimedSetup{UnixMs: time.Now().UnixMilli(), Setup: setup})
				a.mu.Unlock()
			}
		}
		hangUp()
	}
}
