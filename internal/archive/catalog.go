package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/slotd/slotd/internal/following"
)

// parallelReads hides the latency of an object store.
const parallelReads = 16

// Catalog is what a backup's manifests and indexes say. A follower may go on writing meanwhile.
type Catalog struct {
	// Bases are oldest first, and leave out those that hold writes which a failover undid.
	Bases  []*Base
	Tracks []*Track
	Gaps   []Gap
	// Faults name the files that are missing, damaged or foreign. The rest of the catalog does without them.
	Faults []Fault

	store  Store
	head   Head
	setups []TimedSetup
	undone map[string]bool // the names of cuts
	// The last file is kept, as a follower may replace it.
	lastNumber int64
	lastFile   []byte
}

// Fault is a file that cannot be used.
type Fault struct {
	Err error
	// Base is the name of the base that it is part of, and BaseMs that one's time. File is its number if it is a journal file.
	Base   string
	BaseMs int64
	File   int64
}

// Open reads the catalog of a plain or continuous backup.
func Open(ctx context.Context, store Store) (*Catalog, error) { return open(ctx, store, false) }

// open also reads the journal's pieces if it is to be thorough.
func open(ctx context.Context, store Store, thorough bool) (*Catalog, error) {
	c := &Catalog{store: store, undone: map[string]bool{}}
	if err := c.readBases(ctx); err != nil {
		return nil, err
	}
	if c.head.ID == "" {
		return c, nil
	}
	if err := c.readJournal(ctx, thorough); err != nil {
		return nil, err
	}
	c.Bases = slices.DeleteFunc(c.Bases, func(b *Base) bool { return c.undone[b.Cut] })
	return c, nil
}

// LatestBase returns the newest base of a plain or continuous backup, and reads no journal.
func LatestBase(ctx context.Context, store Store) (*Base, error) {
	c := &Catalog{store: store}
	switch err := c.readBases(ctx); {
	case err != nil:
		return nil, err
	case len(c.Bases) > 0:
		return c.Bases[len(c.Bases)-1], nil
	case len(c.Faults) > 0:
		return nil, c.Faults[0].Err
	}
	return nil, fmt.Errorf("%s has no base yet", store.Path(""))
}

func (c *Catalog) readBases(ctx context.Context) (err error) {
	c.head, err = ReadHead(ctx, c.store)
	if errors.Is(err, fs.ErrNotExist) {
		if used, listErr := HasArchiveFiles(ctx, c.store); listErr != nil || used {
			return cmp.Or(listErr, err)
		}
	} else if err != nil {
		return err
	}
	// A continuous backup may have been started in the folder of a plain one, but never the other way round.
	switch plain, err := ReadBase(ctx, c.store, ""); {
	case err == nil && len(c.head.Bases) > 0 && plain.UnixMs() > c.head.Bases[0].UnixMs:
		c.Faults = append(c.Faults, Fault{Err: &DamageError{plain.Path(ManifestName), "is from another backup"}})
	case err == nil:
		c.Bases = append(c.Bases, plain)
	case c.head.ID == "" && errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s holds no finished backup: %w", c.store.Path(""), err)
	case c.head.ID == "":
		return err
	case !errors.Is(err, fs.ErrNotExist):
		c.Faults = append(c.Faults, Fault{Err: err})
	}
	for _, listed := range c.head.Bases {
		base, err := ReadBase(ctx, c.store, listed.Name)
		if err == nil && (base.Archive != c.head.ID || base.UnixMs() != listed.UnixMs) {
			err = &DamageError{base.Path(ManifestName), "is from another backup"}
		}
		if err != nil {
			c.Faults = append(c.Faults, Fault{Err: err, Base: listed.Name, BaseMs: listed.UnixMs})
		} else {
			c.Bases = append(c.Bases, base)
		}
	}
	slices.SortStableFunc(c.Bases, func(a, b *Base) int { return a.Created.Compare(b.Created) })
	return context.Cause(ctx)
}

func (c *Catalog) readJournal(ctx context.Context, thorough bool) error {
	names, err := c.store.List(ctx, journalFolder)
	if err != nil {
		return err
	}
	var numbers []int64
	for _, name := range names {
		if number := journalNumber(name); number >= max(c.head.FirstFile, 1) {
			numbers = append(numbers, number)
		}
	}
	if len(numbers) > 0 {
		c.lastNumber = numbers[len(numbers)-1]
		if c.lastFile, err = storedFile(ctx, c.store, c.lastNumber)(0, maxFileBytes); err != nil {
			return err
		}
	}
	tracks, next := map[string]*Track{}, c.head.FirstFile
	for some := range slices.Chunk(numbers, parallelReads) {
		indexes, faults, err := c.readIndexes(ctx, some, thorough)
		if err != nil {
			return err
		}
		for i, number := range some {
			// What a lost file said of any track is unknown, so none goes on across it.
			if c.noteMissing(next, number-1) || faults[i] != nil {
				clear(tracks)
			}
			if next = number + 1; faults[i] != nil {
				c.Faults = append(c.Faults, Fault{Err: faults[i], File: number})
			} else {
				c.addIndex(&indexes[i], tracks)
			}
		}
	}
	c.noteMissing(next, c.head.LastFile)
	for _, track := range c.Tracks {
		if err := track.findReach(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (c *Catalog) noteMissing(first, last int64) bool {
	path := c.store.Path(journalFile(first))
	if first == last {
		c.Faults = append(c.Faults, Fault{Err: missingError{path}, File: last})
	} else if first < last {
		c.Faults = append(c.Faults, Fault{Err: fmt.Errorf("%w, and so are the files up to %s", missingError{path}, journalFile(last)), File: last})
	}
	return first <= last
}

func (c *Catalog) file(ctx context.Context, number int64) fileReader {
	if number == c.lastNumber {
		return loadedFile(c.lastFile)
	}
	return storedFile(ctx, c.store, number)
}

func (c *Catalog) readIndexes(ctx context.Context, numbers []int64, thorough bool) (indexes []Index, faults []error, _ error) {
	indexes, faults = make([]Index, len(numbers)), make([]error, len(numbers))
	var group errgroup.Group
	if thorough {
		group.SetLimit(4) // each holds a whole file
	}
	for i, number := range numbers {
		group.Go(func() (err error) {
			if thorough {
				indexes[i], err = c.verifyFile(ctx, number)
			} else {
				indexes[i], _, err = readIndex(c.store, c.head.ID, number, c.file(ctx, number))
			}
			if IsFault(err) {
				faults[i], err = err, nil
			}
			return err
		})
	}
	return indexes, faults, cmp.Or(group.Wait(), context.Cause(ctx))
}

func (c *Catalog) addIndex(index *Index, tracks map[string]*Track) {
	c.Gaps, c.setups = append(c.Gaps, index.Gaps...), append(c.setups, index.Setups...)
	for _, piece := range index.Pieces {
		track := tracks[piece.From.Track]
		if track != nil {
			track.undoFrom(piece.From.Offset)
		}
		if track == nil || len(track.pieces) > 0 && track.end() != piece.From.Offset {
			track = &Track{catalog: c, Shard: piece.From.Shard}
			tracks[piece.From.Track], c.Tracks = track, append(c.Tracks, track)
		}
		track.pieces = append(track.pieces, piece)
		for _, event := range piece.Events {
			if event.Kind == following.Cut {
				delete(c.undone, event.Text)
			}
		}
	}
}

// Commands returns what the bases know of the journal's commands.
func (c *Catalog) Commands() Commands {
	all := Commands{}
	for _, base := range c.Bases {
		maps.Copy(all, base.Commands)
	}
	return all
}

// IsContinuous reports whether the backup has a journal.
func (c *Catalog) IsContinuous() bool { return c.head.ID != "" }

// ReachMs returns the latest time that any shard's journal has.
func (c *Catalog) ReachMs() (unixMs int64) {
	for _, track := range c.Tracks {
		unixMs = max(unixMs, track.ReachMs)
	}
	return unixMs
}

// CheckOverlap refuses a stretch of time that the journal has nothing of.
func (c *Catalog) CheckOverlap(sinceMs, untilMs int64) error {
	held := Span{c.ReachMs(), c.ReachMs()}
	for _, track := range c.Tracks {
		if fromMs := track.pieces[0].From.UnixMs; fromMs != 0 {
			held.FromMs = min(held.FromMs, fromMs)
		}
		for event := range track.events() {
			held.FromMs = min(held.FromMs, event.UnixMs)
			break
		}
	}
	if len(c.Tracks) > 0 && (sinceMs > held.ToMs || untilMs <= held.FromMs) {
		return fmt.Errorf("that time is not in the backup, whose journal goes %s", held)
	}
	return nil
}

// setupAt returns the users and settings that were last seen before a time.
func (c *Catalog) setupAt(base *Base, unixMs int64) Setup {
	setup := base.Setup
	for _, later := range c.setups {
		if base.UnixMs() < later.UnixMs && later.UnixMs <= unixMs {
			setup = later.Setup
		}
	}
	return setup
}
