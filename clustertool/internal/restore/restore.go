// Package restore writes keys into a cluster as they were at some time.
//
// The journal is never replayed on the cluster's own keys. The keys that it has touched go through a
// sandbox on one of the nodes, together with any that their values came from, and the rest come straight
// from the base. So the cluster is given only final values, whatever its size, and the tool holds none.
package restore

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

// parallelSources bounds the shards of the backup that are read at once.
const parallelSources = 4

// Selection says which keys to restore.
type Selection struct {
	Slots   slots.Set
	Pattern string
	// Partial says that the cluster is in use, and that all else in it stays.
	Partial bool
	// KeepExtra leaves the selected keys that did not exist at that time.
	KeepExtra bool
}

func (s *Selection) matches(key []byte) bool { return s.Pattern == "*" || glob.Match(s.Pattern, key) }

// Restore is one such job. It must be closed.
type Restore struct {
	// These say what the check has found.
	BaseKeys, Writes int64
	// Selected counts the keys of the cluster that a partial restore replaces or deletes.
	Selected int64
	// MissingIndexes are the search indexes that a partial restore creates.
	MissingIndexes []string
	Notes          []string

	indexCommands [][]string
	plan          *archive.Plan
	into          transfer.Servers
	selection     Selection
	// commands are those of the backup and of the cluster, and known the cluster's alone.
	commands, known archive.Commands
	// imported are the open slots whose targets' keys have been written.
	imported slots.Set
	sources  []*source
	keys     *keyFilters
	// inFlight has the keys that left their owner before the time, and by the target's clock arrived after it.
	inFlight  map[string]bool
	extras    *extras // nil unless some are to be deleted
	sandboxes chan string

	mu        sync.Mutex
	libraries []string
	outcome   Outcome
}

// Outcome counts what a restore has done.
type Outcome struct {
	Written, Deleted int64
	// Expired keys existed at that time, but their own has passed since.
	Expired int64
	Notes   []string

	mayVanish int64 // written keys that expire, or that two shards had
}

// Prepare reads all that the plan needs of the backup, and asks the cluster whether it takes that. It changes nothing.
func Prepare(ctx context.Context, plan *archive.Plan, commands archive.Commands, into transfer.Servers, selection Selection, meter *progress.Meter) (*Restore, error) {
	r := &Restore{
		plan: plan, into: into, selection: selection, commands: commands, keys: newKeyFilters(),
		inFlight: map[string]bool{}, sandboxes: make(chan string, len(into.Shards)),
	}
	for _, shard := range into.Shards {
		r.sandboxes <- shard.Addr
	}
	for i := range plan.Sources {
		r.sources = append(r.sources, &source{Restore: r, Source: &plan.Sources[i]})
	}
	if err := r.learnCommands(ctx); err != nil {
		return r, err
	}
	if err := eachSource(ctx, r.sources, func(ctx context.Context, s *source) error { return s.check(ctx, meter) }); err != nil {
		return r, err
	}
	for _, s := range r.sources {
		r.BaseKeys, r.Writes, r.Notes = r.BaseKeys+s.baseKeys, r.Writes+s.writes, append(r.Notes, s.notes...)
		if err := s.needs.Try(ctx, into); err != nil {
			return r, err
		}
	}
	slices.Sort(r.Notes)
	r.Notes = slices.Compact(r.Notes)
	if slices.ContainsFunc(r.sources, func(s *source) bool { return s.replays }) {
		if err := r.trySandboxes(ctx); err != nil {
			return r, err
		}
	}
	if err := r.planIndexes(ctx); err != nil || !selection.Partial {
		return r, err
	}
	return r, r.findSelected(ctx)
}

// learnCommands adds those of a release that the cluster got after the last base.
func (r *Restore) learnCommands(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	node, err := transfer.OpenStream(ctx, r.into.Shards[0].Addr, r.into.Admin)
	if err != nil {
		return err
	}
	r.known, err = node.Commands()
	maps.Copy(r.commands, r.known)
	return err
}

func (r *Restore) findSelected(ctx context.Context) error {
	if !r.selection.KeepExtra {
		r.extras = newExtras()
	}
	return r.into.EachKey(ctx, r.selection.Pattern, &r.selection.Slots, func(db int, key string) error {
		if !r.selection.Slots.Has(slots.ForKey([]byte(key))) {
			return nil
		}
		if r.Selected++; r.extras == nil {
			return nil
		}
		return r.extras.noteHeld(db, key)
	})
}

// Close removes the temporary files.
func (r *Restore) Close() {
	if r.extras != nil {
		r.extras.close()
	}
}

func eachSource(ctx context.Context, sources []*source, work func(context.Context, *source) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelSources)
	for _, s := range sources {
		group.Go(func() error { return work(ctx, s) })
	}
	return group.Wait()
}

// Run writes the keys. Unless the restore is partial, the cluster is empty.
func (r *Restore) Run(ctx context.Context, meter *progress.Meter) (Outcome, error) {
	// A key that is on both sides of an open slot is its owner's, so the owners come last.
	var owners []*source
	for _, s := range r.sources {
		if !s.Importing {
			owners = append(owners, s)
			continue
		}
		if err := s.restore(ctx, meter); err != nil {
			return r.outcome, err
		}
		r.imported.AddAll(&s.Slots)
	}
	if err := eachSource(ctx, owners, func(ctx context.Context, s *source) error { return s.restore(ctx, meter) }); err != nil {
		return r.outcome, err
	}
	var err error
	if !r.selection.Partial {
		err = r.finishWhole(ctx)
	} else if r.extras != nil {
		err = r.deleteExtras(ctx)
	}
	if err == nil && r.selection.Partial {
		err = r.createIndexes(ctx)
	}
	return r.outcome, err
}

func (r *Restore) deleteExtras(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	out, err := r.into.NewWriter(ctx)
	if err != nil {
		return err
	}
	err = r.extras.each(func(db int, key string) error {
		r.outcome.Deleted++
		return out.Delete(db, key)
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

// finishWhole restores what is no key, and counts the keys.
func (r *Restore) finishWhole(ctx context.Context) error {
	slices.Sort(r.libraries)
	if err := errors.Join(r.into.LoadLibraries(ctx, slices.Compact(r.libraries)), r.define(ctx), r.createIndexes(ctx)); err != nil {
		return err
	}
	held, err := r.into.CountKeys(ctx)
	if o := &r.outcome; err == nil && (held > o.Written || held < o.Written-o.mayVanish) {
		return fmt.Errorf("%d keys were written, but the cluster holds %d: it evicts keys, or has other writers", o.Written, held)
	}
	r.outcome.Written = held
	return err
}

// define repeats on every shard the journal's other commands that name no key.
// Every shard has run them, so one journal serves.
func (r *Restore) define(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	definitions := slices.MaxFunc(r.sources, func(a, b *source) int { return len(a.definitions) - len(b.definitions) }).definitions
	for i := 0; i < len(r.into.Shards) && len(definitions) > 0; i++ {
		node, err := transfer.OpenStream(ctx, r.into.Shards[i].Addr, r.into.Admin)
		if err != nil {
			return err
		}
		for _, args := range definitions {
			// Another shard may have passed it on already, so only the first one's refusal is news.
			if reply, err := node.Call(args...); err != nil && reply.Kind != resp.Error {
				return err
			} else if err != nil && i == 0 {
				r.outcome.Notes = append(r.outcome.Notes, fmt.Sprintf("%.200q could not be repeated: %v", args, err))
			}
		}
	}
	return nil
}

func (r *Restore) noteLibrary(record *rdb.Record) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if source := string(record.Value); !slices.Contains(r.libraries, source) {
		r.libraries = append(r.libraries, source)
	}
}

func (r *Restore) add(some Outcome) {
	r.mu.Lock()
	defer r.mu.Unlock()
	o := &r.outcome
	o.Written, o.Expired, o.mayVanish, o.Notes = o.Written+some.Written, o.Expired+some.Expired, o.mayVanish+some.mayVanish, append(o.Notes, some.Notes...)
}
