package archive

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/slotd/slotd/internal/following"
)

// Track is an unbroken part of one shard's journal, without the writes that failovers undid.
type Track struct {
	Shard string
	// ReachMs is the time of its last stamp. It has every write before that.
	ReachMs int64

	catalog *Catalog
	pieces  []Piece // at least one, once the catalog has been read
}

// cutShort stands for the LastMs of a piece that has lost its end.
const cutShort = -1

func (t *Track) end() int64 { return t.pieces[len(t.pieces)-1].To }

// undoFrom drops what lies after an offset.
func (t *Track) undoFrom(offset int64) {
	for len(t.pieces) > 0 && t.end() > offset {
		last := &t.pieces[len(t.pieces)-1]
		last.Events = slices.DeleteFunc(last.Events, func(event Event) bool {
			if event.Offset > offset && event.Kind == following.Cut {
				t.catalog.undone[event.Text] = true
			}
			return event.Offset > offset
		})
		if last.To, last.LastMs = offset, cutShort; last.From.Offset >= offset {
			t.pieces = t.pieces[:len(t.pieces)-1]
		}
	}
}

func (t *Track) findReach(ctx context.Context) error {
	for i := len(t.pieces) - 1; i >= 0 && t.ReachMs == 0; i-- {
		if t.pieces[i].LastMs != cutShort {
			t.ReachMs = t.pieces[i].LastMs
			continue
		}
		r := &Reader{track: t, pieces: t.pieces[i : i+1]}
		for r.Next(ctx) {
			if r.IsStamp {
				t.ReachMs = r.Stamp.UnixMs
			}
		}
		if r.Err() != nil && !IsFault(r.Err()) { // a fault is named when the piece is needed
			return r.Err()
		}
	}
	return nil
}

func (t *Track) events() iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for i := range t.pieces {
			for _, event := range t.pieces[i].Events {
				if !yield(event) {
					return
				}
			}
		}
	}
}

// Reader reads the entries of a track.
type Reader struct {
	// Parser has the current entry, which is valid until the next call of Next, and Position is where it starts.
	Parser
	Position Position

	track           *Track
	pieces          []Piece // the first is being read, if begun
	begun, hasEntry bool
	skipTo          int64
	blocks          []byte // of that piece, yet to be decoded
	block, unread   []byte
	ahead           chan fetched // the next piece
	err             error
}

type fetched struct {
	blocks []byte
	err    error
}

// From returns a reader of the entries after an offset.
func (t *Track) From(offset int64) *Reader {
	first := slices.IndexFunc(t.pieces, func(p Piece) bool { return p.To > offset })
	if first < 0 {
		first = len(t.pieces)
	}
	return &Reader{track: t, pieces: t.pieces[first:], skipTo: offset}
}

// Since returns a reader that starts at a time, or somewhat before it.
func (t *Track) Since(unixMs int64) *Reader {
	first := 0
	for first < len(t.pieces)-1 && t.pieces[first].LastMs != cutShort && t.pieces[first].LastMs < unixMs && t.pieces[first+1].From.UnixMs < unixMs {
		first++
	}
	return &Reader{track: t, pieces: t.pieces[first:]}
}

// Err returns why Next has stopped before the end of the track, if it has.
func (r *Reader) Err() error { return r.err }

// Next moves to the next entry, and reports whether there is one.
func (r *Reader) Next(ctx context.Context) bool {
	for r.err == nil && len(r.pieces) > 0 {
		if r.hasEntry {
			r.Position.Pass(&r.Entry)
			r.unread, r.hasEntry = r.unread[len(r.Raw):], false
		}
		switch {
		case !r.begun:
			r.err = r.beginPiece(ctx)
		case r.Position.Offset >= r.pieces[0].To:
			r.pieces, r.begun = r.pieces[1:], false
		case len(r.unread) == 0:
			r.block, r.blocks, r.err = cutBlock(r.block, r.blocks)
			r.unread, r.err = r.block, r.blame(r.err)
		default:
			if r.hasEntry, r.err = r.Parse(r.unread); !r.hasEntry {
				r.err = r.blame(fmt.Errorf("no whole command is at offset %d of a shard's journal", r.Position.Offset))
			} else if r.Position.Offset >= r.skipTo {
				return true
			}
		}
	}
	return false
}

func (r *Reader) blame(err error) error {
	if err == nil {
		return nil
	}
	return &DamageError{r.track.catalog.store.Path(journalFile(r.pieces[0].file)), "is damaged: " + err.Error()}
}

// beginPiece also starts to fetch the piece after it.
func (r *Reader) beginPiece(ctx context.Context) error {
	if r.ahead == nil {
		r.fetch(ctx, &r.pieces[0])
	}
	got := <-r.ahead
	if len(r.pieces) > 1 {
		r.fetch(ctx, &r.pieces[1])
	}
	r.Position, r.blocks, r.unread, r.begun = r.pieces[0].From, got.blocks, nil, true
	if got.err != nil {
		return got.err
	}
	return context.Cause(ctx)
}

func (r *Reader) fetch(ctx context.Context, piece *Piece) {
	c, ahead := r.track.catalog, make(chan fetched, 1)
	r.ahead = ahead
	go func() {
		blocks, err := piece.read(c.store, c.file(ctx, piece.file))
		ahead <- fetched{blocks, err}
	}()
}
