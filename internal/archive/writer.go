package archive

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"
	"time"
)

// An object store cannot append. So the last journal file is written again each
// time that it grows, until it is this large or old. A quiet cluster thus makes few files.
const (
	fullFileBytes = 512 << 10
	fullFileAge   = 10 * time.Minute
	// blockBytes bounds what a reader decodes at once, unless one entry is longer.
	blockBytes = 1 << 20
)

// Writer adds to a continuous backup. One goroutine may Add and Save, and another call the rest.
type Writer struct {
	store Store
	name  string

	mu      sync.Mutex
	head    Head
	current int64 // the number of the open file
	rollDue bool

	index   Index
	pieces  [][]byte
	bytes   int
	started time.Time
	exists  bool // the open file has been stored once
	unsaved bool
}

// Update is what a follower has got since its last.
type Update struct {
	Runs   []Run
	Ends   []TrackEnd
	Gaps   []Gap
	Setups []TimedSetup
}

// Resume opens the backup in a store that the caller has locked, or prepares a new one.
// It returns where the tracks end. If the last file is missing or damaged, lost says so, and there are none.
func Resume(ctx context.Context, store Store) (w *Writer, ends []TrackEnd, lost, err error) {
	w = &Writer{store: store, name: rand.Text()}
	if w.head, err = ReadHead(ctx, store); errors.Is(err, fs.ErrNotExist) {
		if used, listErr := HasArchiveFiles(ctx, store); listErr != nil || used {
			return nil, nil, nil, errors.Join(listErr, err)
		}
		w.head, err = Head{ID: rand.Text(), FirstFile: 1}, nil
	}
	if err != nil {
		return nil, nil, nil, err
	}
	newest, err := NewestFile(ctx, store)
	if err != nil {
		return nil, nil, nil, err
	}
	last := max(w.head.LastFile, journalNumber(newest))
	if w.open(last + 1); last == 0 {
		return w, nil, nil, nil
	}
	index, _, err := readIndex(store, w.head.ID, last, storedFile(ctx, store, last))
	if IsFault(err) {
		return w, nil, err, nil
	}
	return w, index.Ends, nil, err
}

// IsFault reports whether an error is about a backup's files, rather than about reaching them.
func IsFault(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.As(err, new(*DamageError))
}

func (w *Writer) open(number int64) {
	w.index = Index{Archive: w.head.ID, Number: number, Writer: w.name}
	w.current, w.rollDue, w.pieces, w.bytes, w.started, w.exists = number, false, nil, 0, time.Now(), false
}

// Head returns the head as it stands.
func (w *Writer) Head() Head {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.head
}

// Unsaved reports whether Save has yet to succeed for what has been added.
func (w *Writer) Unsaved() bool { return w.unsaved }

// Add puts an update into the open file.
func (w *Writer) Add(u Update) {
	w.mu.Lock()
	if !w.unsaved && w.exists && (w.rollDue || w.bytes >= fullFileBytes || time.Since(w.started) >= fullFileAge) {
		w.open(w.current + 1)
	}
	w.mu.Unlock()
	for _, run := range u.Runs {
		w.addRun(run)
	}
	w.index.Ends, w.unsaved = u.Ends, true
	w.index.Gaps, w.index.Setups = append(w.index.Gaps, u.Gaps...), append(w.index.Setups, u.Setups...)
}

func (w *Writer) addRun(run Run) {
	at := len(w.index.Pieces) - 1
	for at >= 0 && w.index.Pieces[at].From.Track != run.From.Track {
		at--
	}
	if at < 0 || w.index.Pieces[at].To != run.From.Offset || w.index.Pieces[at].From.History != run.From.History || run.From.Untimed {
		at = len(w.pieces)
		w.index.Pieces, w.pieces = append(w.index.Pieces, Piece{From: run.From}), append(w.pieces, nil)
	}
	piece, before := &w.index.Pieces[at], len(w.pieces[at])
	if piece.To, piece.Events = run.To.Offset, append(piece.Events, run.Events...); run.LastMs != 0 {
		piece.LastMs = run.LastMs
	}
	if len(run.Data) > 0 {
		w.pieces[at] = appendBlock(w.pieces[at], run.Data)
	}
	const eventBytes = 80
	w.bytes += len(w.pieces[at]) - before
	for _, event := range run.Events {
		w.bytes += eventBytes + len(event.Text)
	}
}

// Join extends the run by the next of its track, if that follows it and the two are not too long together.
func (r *Run) Join(next Run) bool {
	if r.To != next.From || len(r.Data)+len(next.Data) > blockBytes {
		return false
	}
	if r.To, r.Data, r.Events = next.To, append(r.Data, next.Data...), append(r.Events, next.Events...); next.LastMs != 0 {
		r.LastMs = next.LastMs
	}
	return true
}

// Establish writes the head of a new backup, which must come before any other file.
func (w *Writer) Establish(ctx context.Context) error {
	if w.Head().Version != 0 {
		return nil
	}
	return w.changeHead(ctx, func(h *Head) { h.Version = headVersion })
}

// Save stores the open file. After a failure it may be called again, unless that is ErrBusy.
func (w *Writer) Save(ctx context.Context) error {
	if err := w.Establish(ctx); err != nil {
		return err
	}
	content, err := encodeFile(&w.index, w.pieces)
	if err != nil {
		return err
	}
	name := journalFile(w.index.Number)
	if err = w.store.Put(ctx, name, content, w.exists); errors.Is(err, fs.ErrExist) {
		// An attempt that seemed to fail may have made it.
		index, _, readErr := readIndex(w.store, w.index.Archive, w.index.Number, storedFile(ctx, w.store, w.index.Number))
		if readErr != nil && !IsFault(readErr) {
			return readErr
		} else if index.Writer != w.name {
			return fmt.Errorf("%s: %w", w.store.Path(name), ErrBusy)
		}
		err = w.store.Put(ctx, name, content, true)
	}
	if err != nil {
		return err
	}
	if w.exists = true; w.Head().LastFile != w.index.Number {
		err = w.changeHead(ctx, func(h *Head) { h.LastFile = w.index.Number })
	}
	w.unsaved = err != nil
	return err
}

func (w *Writer) changeHead(ctx context.Context, change func(*Head)) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	next := w.head
	next.Bases = slices.Clone(next.Bases)
	change(&next)
	err := next.Write(ctx, w.store)
	if err == nil {
		w.head = next
	}
	return err
}

// BeginBase returns the FirstFile of a base that is about to be taken. It starts
// a new file soon, so that little that is older stays with the base.
func (w *Writer) BeginBase() (firstFile int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.rollDue = true
	return w.current
}

// AddBase lists a base whose manifest has been written.
func (w *Writer) AddBase(ctx context.Context, base ListedBase) error {
	return w.changeHead(ctx, func(h *Head) { h.Bases = append(h.Bases, base) })
}

// Prune removes the oldest bases, the journal that only they need, and what failed bases have left.
func (w *Writer) Prune(ctx context.Context, bases int) error {
	if bases > 0 {
		err := w.changeHead(ctx, func(h *Head) { h.Bases, h.FirstFile = h.Bases[bases:], h.Bases[bases].FirstFile })
		if err != nil {
			return err
		}
	}
	return w.Head().RemoveUnlisted(ctx, w.store)
}
