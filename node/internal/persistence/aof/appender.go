package aof

import (
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/data/journal"
)

const (
	// tickInterval is how often a failed write is retried, and appends that
	// nobody committed are written.
	tickInterval = 100 * time.Millisecond
	ticksPerSync = int(time.Second / tickInterval)

	never = journal.Position(math.MaxInt64)
)

// An appender copies the journal into incremental files. Whoever needs bytes
// written writes them; only the appender's own goroutine and a rewrite sync.
type appender struct {
	log             *Log
	written, synced journal.Watermark
	bytes           atomic.Int64          // written so far, to all files
	listed          atomic.Bool           // the manifest lists the file, so a sync makes writes durable
	failure         atomic.Pointer[error] // why the last write or any sync failed
	wanted          chan struct{}         // asks for a sync
	stop, stopped   chan struct{}

	syncMu      sync.Mutex // held across a sync; taken before mu
	syncedBytes int64

	mu     sync.Mutex
	reader *journal.Reader
	out    output
	// seconds have yet to get their timestamps, and timestamp is what is unwritten of the last.
	seconds   []journal.Second
	timestamp []byte
	// At switchAt, next takes the place of out.
	switchAt      journal.Position
	next          output
	bytesAtSwitch int64
	// lost is set for good by a failed sync. The kernel may have dropped the
	// data that it could not write, and would not say so a second time.
	lost error
}

type output struct {
	file    vfs.File
	inserts []insert // yet to be written, in order
	// reopening says that the first insert is that of reopenOutput, and is untouched.
	reopening bool
	// These are of its last mark.
	label, lineage string
	diverged       bool // it has divergedAnnotation
}

// An insert is bytes that go into the file at a position of the journal, but
// are no part of the journal.
type insert struct {
	at    journal.Position
	bytes []byte
}

// newOutput prepares file for a stream that has db selected at pos.
func newOutput(file vfs.File, pos journal.Position, db int) output {
	if db == journal.NoDB {
		return output{file: file}
	}
	return output{file: file, inserts: []insert{{pos, journal.AppendSelect(nil, db)}}}
}

// reopenOutput is newOutput for a file that may have a mark. The SELECT must not
// count as part of that history, so it ends it, unless a new mark takes its place.
func reopenOutput(file vfs.File, pos journal.Position, db int) output {
	out := newOutput(file, pos, db)
	if out.reopening = len(out.inserts) > 0; out.reopening {
		out.inserts[0].bytes = append(Mark{Position: pos}.annotation(), out.inserts[0].bytes...)
	}
	return out
}

// startAppender appends to file from the journal's end on.
func startAppender(l *Log, file vfs.File, open func(vfs.File, journal.Position, int) output) (*appender, error) {
	pos, db := l.journal.Boundary()
	reader, err := l.journal.NewReader(pos, journal.Unlimited)
	if err != nil {
		return nil, err
	}
	reader.WantSeconds()
	a := &appender{
		log: l, reader: reader, out: open(file, pos, db), switchAt: never,
		wanted: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	a.written.Advance(pos)
	a.synced.Advance(pos)
	go a.run()
	return a, nil
}

func (a *appender) run() {
	defer close(a.stopped)
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	for ticks := 0; ; {
		select {
		case <-a.stop:
			return
		case <-a.wanted:
			_ = a.sync() // kept in a.failure
		case <-ticker.C:
			ticks++
			if policy := a.log.Policy(); policy == SyncAlways || policy == SyncEverySecond && ticks%ticksPerSync == 0 {
				_ = a.sync()
			} else {
				a.write()
			}
		}
		// On every round, since a waiter may have come just after the last.
		if a.err() != nil {
			a.written.Interrupt()
			a.synced.Interrupt()
		}
	}
}

// admit is the barrier: it lets pos pass once the policy's promise holds.
func (a *appender) admit(pos journal.Position) (*journal.Watermark, error) {
	mark := &a.written
	if a.log.Policy() == SyncAlways {
		if mark = &a.synced; !mark.Reached(pos) {
			a.requestSync()
		}
	} else if !mark.Reached(pos) {
		a.write()
	}
	at := mark.Position()
	if err := a.err(); err != nil && (at < pos || at == never) {
		return nil, err
	}
	if at < pos {
		return mark, nil
	}
	return nil, nil
}

func (a *appender) err() error {
	if failure := a.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

func (a *appender) requestSync() { doorbell.Ring(a.wanted) }

// write copies all that it can to the file. After a short write it goes on from
// the very byte, so the file is always a prefix of what it should be.
func (a *appender) write() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.lost != nil {
		return
	}
	var end journal.Position
	a.seconds, end = a.reader.TakeSeconds(a.seconds)
	err := a.writeLocked(min(end, a.switchAt))
	switch {
	case errors.Is(err, journal.ErrReset) || errors.Is(err, journal.ErrClosed) || errors.Is(err, vfs.ErrHung):
		a.loseLocked(err)
	case err != nil:
		failure := err
		a.failure.Store(&failure)
	case a.err() != nil:
		a.failure.Store(nil)
	}
	if a.written.Reached(a.switchAt) {
		a.requestSync()
	}
}

func (a *appender) writeLocked(upTo journal.Position) error {
	for a.out.reopening = false; len(a.out.inserts) > 0; {
		next := &a.out.inserts[0]
		if err := a.copyLocked(next.at); err != nil {
			return err
		}
		n, err := a.writeFile(next.bytes)
		a.bytes.Add(int64(n))
		if next.bytes = next.bytes[n:]; err != nil {
			return err
		}
		a.out.inserts = a.out.inserts[1:]
	}
	return a.copyLocked(upTo)
}

func (a *appender) copyLocked(upTo journal.Position) error {
	for pos := a.written.Position(); pos < upTo; {
		if err := a.writeSecondLocked(); err != nil {
			return err
		}
		p, err := a.reader.Peek()
		if err != nil {
			return err
		}
		if len(a.seconds) > 0 {
			p = p[:min(len(p), int(a.seconds[0].From-pos))]
		}
		n, err := a.writeFile(p[:min(len(p), int(upTo-pos))])
		a.bytes.Add(int64(n))
		pos = a.reader.Advance(n)
		a.written.Advance(pos)
		if err != nil {
			return err
		}
	}
	return nil
}

// writeFile can be given up only under SyncAlways. Under the other policies the
// event loops write, or wait for whoever does, and a change of goroutine would slow them.
func (a *appender) writeFile(p []byte) (int, error) {
	if a.log.Policy() == SyncAlways {
		return a.out.file.Write(p)
	}
	return vfs.WriteInPlace(a.out.file, p)
}

func (a *appender) loseLocked(cause error) {
	a.lost = cause
	a.failure.Store(&cause)
	a.reader.Close()
}

// isLost reports whether only a rewrite can make the AOF whole again.
func (a *appender) isLost() bool {
	if a.err() == nil {
		return false
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.lost != nil
}

// sync writes and syncs everything up to the journal's end.
func (a *appender) sync() error {
	a.syncMu.Lock()
	defer a.syncMu.Unlock()
	for {
		a.write()
		a.mu.Lock()
		pos, bytes, lost := a.written.Position(), a.bytes.Load(), a.lost != nil
		a.mu.Unlock()
		if bytes > a.syncedBytes && !lost {
			if err := a.out.file.Sync(); err != nil {
				a.mu.Lock()
				a.loseLocked(err)
				a.mu.Unlock()
				return err
			}
			a.syncedBytes = bytes
			a.synced.Advance(pos)
		}
		if a.listed.Load() {
			a.log.durable.Advance(a.synced.Position())
		}
		if !a.switchIfDue() {
			return a.err()
		}
	}
}

// mark puts a Mark into the file at the journal's present end.
func (a *appender) mark(label, lineage string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	out := a.latestLocked()
	out.label, out.lineage = label, lineage
	pos, db := a.log.journal.Boundary()
	if out.reopening && len(out.inserts) == 1 && out.inserts[0].at == pos {
		out.inserts = nil
	}
	out.reopening = false
	out.inserts = append(out.inserts, insert{pos, out.appendMark(nil, pos, db, false)})
}

// latestLocked returns the output that the journal's present end goes to.
func (a *appender) latestLocked() *output {
	if a.switchAt != never {
		return &a.next
	}
	return &a.out
}

func (out *output) appendMark(text []byte, pos journal.Position, db int, diverges bool) []byte {
	if out.lineage != "" {
		text = append(text, lineagePrefix+out.lineage+"\r\n"...)
	}
	if diverges {
		text = append(text, divergedAnnotation...)
	}
	if db != journal.NoDB {
		// A primary's stream may go on in a database that the file has not selected.
		// The blank mark keeps the SELECT from counting as part of the history before.
		text = journal.AppendSelect(append(text, Mark{Position: pos}.annotation()...), db)
	}
	return append(text, Mark{Label: out.label, Position: pos}.annotation()...)
}

// planSwitch sends everything after the journal's present end to file.
func (a *appender) planSwitch(file vfs.File) {
	a.mu.Lock()
	defer a.mu.Unlock()
	pos, db := a.log.journal.Boundary()
	a.switchAt, a.next = pos, newOutput(file, pos, db)
	a.requestSync()
}

// switchIfDue moves on only once the old file is synced. Otherwise a power cut
// could keep later writes and lose earlier ones.
func (a *appender) switchIfDue() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	// Closing raises the watermarks past everything, so it is ruled out first.
	if a.lost != nil || !a.synced.Reached(a.switchAt) || len(a.out.inserts) > 0 || a.syncedBytes < a.bytes.Load() {
		return false
	}
	_ = a.out.file.Close() // synced already
	a.out, a.next, a.switchAt, a.bytesAtSwitch = a.next, output{}, never, a.bytes.Load()
	return true
}

// close syncs and closes the file, and wakes whoever still waits for it.
func (a *appender) close() error {
	close(a.stop)
	<-a.stopped
	err := a.sync()
	a.syncMu.Lock()
	defer a.syncMu.Unlock()
	a.mu.Lock()
	a.lost = journal.ErrClosed
	a.listed.Store(false)
	a.reader.Close()
	a.mu.Unlock()
	if a.next.file != nil {
		_ = a.next.file.Close() // never written
	}
	a.written.Advance(never)
	a.synced.Advance(never)
	return errors.Join(err, a.out.file.Close())
}
