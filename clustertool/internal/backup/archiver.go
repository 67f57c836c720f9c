package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/following"
)

const (
	// savePeriod, a primary's beat and the time to store a file make up the lag.
	savePeriod = 300 * time.Millisecond
	// At saveBytes the journal is stored at once, and at maxPendingBytes the links wait.
	saveBytes       = 4 << 20
	maxPendingBytes = 16 << 20
	// A stop waits for the stamps that close the last writes, and then for the store.
	closingTime  = time.Second
	lastSaveTime = 15 * time.Second
)

// Archiver keeps a continuous backup.
type Archiver struct {
	Admin admin.Admin
	Addr  string
	Store archive.Store
	Hold  time.Duration
	Schedule
	// Log is given whole lines, from any goroutine.
	Log func(format string, args ...any)

	follower *Follower
	writer   *archive.Writer
	saveDue  chan struct{}
	adding   addition

	mu           sync.Mutex
	tracks       map[string]*track // by shard
	pending      archive.Update
	pendingBytes int
	taken        chan struct{} // closed when pending is next taken
	baseCut      string        // of the last base that this run has taken
	status       Status
}

type track struct {
	archive.TrackEnd
	cuts []archive.Event // the last few
	// gapNoted says that its lack of an anchor has been accounted for.
	gapNoted bool
	// lost says that its shard has left with a gap. It stays until a later base has closed that.
	lost bool
}

const maxRememberedCuts = 64

// Status is what the metrics show. Times are Unix milliseconds, and 0 for none.
type Status struct {
	// StoredMs is the time before which the writes of every shard are stored.
	StoredMs, BaseMs            int64
	NeedsBase                   bool
	StoredBytes                 int64
	Gaps                        int64
	StoreFailures, BaseFailures int64
}

// Status may be called at any time.
func (a *Archiver) Status() Status {
	a.mu.Lock()
	defer a.mu.Unlock()
	status := a.status
	status.NeedsBase = status.BaseMs == 0 || a.unanchoredLocked(0)
	return status
}

// Run keeps the backup until ctx ends, and then stores what it has.
func (a *Archiver) Run(ctx context.Context) error {
	unlock, err := a.Store.Lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if err := a.resume(ctx); err != nil {
		return err
	}
	links, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	saves, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastSaveTime, giveUp) })()
	ctx, stop := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	helpers.Go(func() { a.follower.Run(links) })
	helpers.Go(func() { a.keepBases(ctx) })
	helpers.Go(func() { a.watchSetup(ctx) })

	err = a.saveUntil(ctx, saves)
	stop()
	hangUp()
	if helpers.Wait(); err != nil {
		return err
	}
	if a.writer.Unsaved() {
		err = a.save(saves)
	}
	if err == nil {
		err = a.save(saves)
	}
	if err == nil && a.Status().BaseMs == 0 {
		err = errors.New("it was stopped before its first base was complete, so nothing can be restored")
	}
	return err
}

func (a *Archiver) resume(ctx context.Context) error {
	writer, ends, lost, err := archive.Resume(ctx, a.Store)
	if err != nil {
		return err
	}
	a.writer, a.saveDue = writer, make(chan struct{}, 1)
	a.follower = &Follower{Admin: a.Admin, Addr: a.Addr, First: following.AtEnd, Deliver: a.take, Log: a.Log}
	known, err := a.knownShards(ctx)
	if err != nil {
		return err
	}
	tracks := map[string]*track{}
	for _, end := range ends {
		tracks[end.Shard], a.follower.From = &track{TrackEnd: end, gapNoted: end.Claim != ""}, append(a.follower.From, end.Position)
	}
	if _, err := a.follower.Prepare(ctx, known); errors.Is(err, ErrForeign) {
		return fmt.Errorf("%s already holds a backup, and %w: name another folder", a.Store.Path(""), err)
	} else if err != nil {
		return err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tracks, a.taken = tracks, make(chan struct{})
	a.status.StoredMs = reachOf(ends)
	if bases := writer.Head().Bases; len(bases) > 0 {
		a.status.BaseMs = bases[len(bases)-1].UnixMs
	}
	if lost != nil {
		a.noteGapLocked(archive.Gap{Slots: "0-16383", NoticedMs: time.Now().UnixMilli(), Cause: lost.Error()})
	}
	return nil
}

// knownShards returns those of the newest base. One that names none is of no cluster that can be told.
func (a *Archiver) knownShards(ctx context.Context) (shards []string, _ error) {
	name := ""
	if bases := a.writer.Head().Bases; len(bases) > 0 {
		name = bases[len(bases)-1].Name
	}
	base, err := archive.ReadBase(ctx, a.Store, name)
	if errors.Is(err, fs.ErrNotExist) || err != nil && name != "" {
		return nil, nil // the journal says whose backup it is
	} else if err != nil {
		return nil, err
	}
	for _, file := range base.Shards {
		shards = append(shards, cmp.Or(file.Shard, "unknown"))
	}
	return shards, nil
}

// reachOf returns the earliest end among the shards that have slots.
func reachOf(ends []archive.TrackEnd) (unixMs int64) {
	for _, end := range ends {
		if end.Claim != "" && (unixMs == 0 || end.UnixMs < unixMs) {
			unixMs = end.UnixMs
		}
	}
	return unixMs
}

// take implements Follower.Deliver.
func (a *Archiver) take(ctx context.Context, d Delivery) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for a.pendingBytes >= maxPendingBytes && ctx.Err() == nil {
		taken := a.taken
		a.mu.Unlock()
		select {
		case <-taken:
		case <-ctx.Done():
		}
		a.mu.Lock()
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if d.Gap != nil {
		a.noteGapLocked(*d.Gap)
	} else if d.Undone {
		a.Log("A failover has undone the last writes to %s. They will not be restored.", describeClaim(d.To.Claim))
	}
	if d.Gone {
		if t := a.tracks[d.To.Shard]; t != nil && d.Gap != nil {
			t.lost = true
		} else {
			delete(a.tracks, d.To.Shard)
		}
		return nil
	}
	a.advanceLocked(d)
	runs := a.pending.Runs
	at := len(runs) - 1
	for at >= 0 && runs[at].To.Shard != d.To.Shard {
		at--
	}
	if at < 0 || !runs[at].Join(d.Run) {
		a.pending.Runs = append(a.pending.Runs, d.Run)
	}
	if a.pendingBytes += len(d.Data); a.pendingBytes >= saveBytes {
		doorbell.Ring(a.saveDue)
	}
	return nil
}

func (a *Archiver) noteGapLocked(gap archive.Gap) {
	a.pending.Gaps, a.status.Gaps = append(a.pending.Gaps, gap), a.status.Gaps+1
	a.Log("warning: %s. A new base follows.", gap)
}

// advanceLocked keeps track of whether a restore can get to the shard's latest writes.
func (a *Archiver) advanceLocked(d Delivery) {
	t := a.tracks[d.To.Shard]
	if t == nil || t.Track != d.To.Track {
		_, complete := a.follower.Reachable()
		t = &track{gapNoted: d.Gap != nil || !complete}
		a.tracks[d.To.Shard] = t
	}
	if d.From.Offset < t.Anchor {
		t.Anchor, t.gapNoted = 0, true
	}
	t.Position = d.To
	t.cuts = slices.DeleteFunc(t.cuts, func(cut archive.Event) bool { return cut.Offset > d.From.Offset })
	for _, event := range d.Events {
		if event.Kind == following.Cut {
			t.cuts = append(t.cuts[max(0, len(t.cuts)-maxRememberedCuts):], event)
		} else if event.Kind == following.Empty && t.Anchor == 0 {
			t.Anchor = event.Offset
		}
	}
	if t.anchorAt(a.baseCut); t.Anchor == 0 && t.Claim != "" && !t.gapNoted && a.status.BaseMs != 0 {
		t.gapNoted = true
		a.noteGapLocked(*gapAfter(t.Position, t.Claim, "keys had begun to move to the shard before it was followed"))
	}
}

func (t *track) anchorAt(name string) {
	for _, cut := range t.cuts {
		if cut.Text == name {
			t.Anchor = cut.Offset
		}
	}
}

// unanchoredLocked reports whether some shard's writes after a time cannot be restored without a new base.
func (a *Archiver) unanchoredLocked(afterMs int64) bool {
	for _, t := range a.tracks {
		if t.lost || t.Claim != "" && t.Anchor == 0 && t.UnixMs > afterMs {
			return true
		}
	}
	return false
}

func (a *Archiver) lostTracks() []*track {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Values(a.tracks)), func(t *track) bool { return !t.lost })
}

// saveUntil stores the journal until ctx has ended, and the links have passed that moment or had their time.
func (a *Archiver) saveUntil(ctx, saves context.Context) error {
	ticker := time.NewTicker(savePeriod)
	defer ticker.Stop()
	var stopped time.Time
	for failing := false; ; {
		if ctx.Err() != nil && stopped.IsZero() {
			stopped = time.Now()
		}
		select {
		case <-ticker.C:
		case <-a.saveDue:
		}
		switch err := a.save(saves); {
		case errors.Is(err, archive.ErrBusy):
			return err
		case err != nil && !failing:
			failing = true
			a.Log("warning: cannot store the journal, and will keep trying: %v", err)
		case err == nil && failing:
			failing = false
			a.Log("The journal is being stored again.")
		}
		if !stopped.IsZero() && (a.Status().StoredMs > stopped.UnixMilli() || time.Since(stopped) > closingTime) {
			return nil
		}
	}
}

// save stores what has come since the last, or tries that one again.
func (a *Archiver) save(ctx context.Context) error {
	if !a.writer.Unsaved() {
		update, bytes := a.takePending()
		if len(update.Runs)+len(update.Gaps)+len(update.Setups) == 0 {
			return nil
		}
		a.writer.Add(update)
		a.adding = addition{reachOf(update.Ends), bytes}
	}
	err := a.writer.Save(ctx)
	a.mu.Lock()
	defer a.mu.Unlock()
	if err != nil {
		a.status.StoreFailures++
		return err
	}
	a.status.StoredMs, a.status.StoredBytes = cmp.Or(a.adding.reachMs, a.status.StoredMs), a.status.StoredBytes+int64(a.adding.bytes)
	return nil
}

// addition is an update that the writer has been given.
type addition struct {
	reachMs int64
	bytes   int
}

func (a *Archiver) takePending() (update archive.Update, bytes int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	update, bytes = a.pending, a.pendingBytes
	for _, t := range a.tracks {
		update.Ends = append(update.Ends, t.TrackEnd)
	}
	close(a.taken)
	a.pending, a.pendingBytes, a.taken = archive.Update{}, 0, make(chan struct{})
	return update, bytes
}
