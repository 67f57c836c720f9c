// Package aof keeps the append-only file, in the layout of Redis 7: a folder
// with a manifest, a base that holds the data as of some moment, and
// incremental files that hold the journal from that moment on.
//
// Read replays the files. A Log appends to them, and a Rewrite replaces them
// with a new base. Whenever the process or the power fails, the files hold a
// prefix of the journal's history, with all that the Policy has promised.
package aof

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/data/journal"
)

// Policy says when the AOF is synced. Under each, a write is in the file before
// it is acknowledged.
type Policy int32

// The policies.
const (
	SyncEverySecond Policy = iota
	SyncAlways             // before each write is acknowledged
	SyncNever              // when the operating system chooses
)

// nothingDurable lies before every position, even that of an empty journal.
const nothingDurable = journal.Position(-1)

// Log is a node's AOF. It is off until Resume or Restart. It is safe for
// concurrent use, but runs one Rewrite at a time.
type Log struct {
	journal   *journal.Journal
	onRefusal func()
	policy    atomic.Int32
	durable   journal.Watermark

	on       atomic.Bool
	appender atomic.Pointer[appender]
	// broken refuses writes from the time that the AOF is given up until a
	// rewrite has made a new one.
	broken atomic.Pointer[error]
	// The AOF's size is sizeOffset and what the appender has written.
	baseSize, sizeOffset atomic.Int64

	mu sync.Mutex // orders the changes of state
	// generation counts the events after which a rewrite under way is useless.
	generation int
}

// NewLog returns the AOF of j, as a barrier that its commits must pass.
// It calls onRefusal before it fails one, so that later writes can be kept out.
func NewLog(j *journal.Journal, onRefusal func()) *Log {
	l := &Log{journal: j, onRefusal: onRefusal}
	l.durable.Reset(nothingDurable)
	j.AddBarrier(l)
	return l
}

// Policy returns the policy in force.
func (l *Log) Policy() Policy { return Policy(l.policy.Load()) }

// SetPolicy changes the policy.
func (l *Log) SetPolicy(p Policy) { l.policy.Store(int32(p)) }

// Resume turns the log on at the end of an AOF that has been read, and whose
// tear has been cut. No command may be running.
func (l *Log) Resume(folder *Folder) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := folder.prepare(); err != nil {
		return err
	}
	// The last process may have been killed with data unsynced, which has to
	// be on disk before anything that follows it.
	var total int64
	for _, path := range folder.Paths() {
		size, err := syncFile(folder.fs, path)
		if err != nil {
			return err
		}
		total += size
	}
	file, err := folder.openLastIncremental()
	if err != nil {
		return err
	}
	a, err := startAppender(l, file, reopenOutput)
	if err != nil {
		return errors.Join(err, file.Close())
	}
	a.listed.Store(true)
	l.durable.Reset(a.synced.Position())
	l.baseSize.Store(total)
	l.sizeOffset.Store(total)
	l.appender.Store(a)
	l.on.Store(true)
	return nil
}

func syncFile(fsys vfs.FS, path string) (size int64, err error) {
	file, err := fsys.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	if err := file.Sync(); err != nil {
		return 0, err
	}
	return fsys.Size(path)
}

// Restart turns the log on for data that the files do not hold, because the log
// was off or the data has been replaced. The files stay as they are, and nothing
// is durable, until a rewrite has finished.
func (l *Log) Restart() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.generation++
	_ = l.detachLocked() // the rewrite supersedes what could not be written
	l.on.Store(true)
}

// Stop syncs the log and turns it off. An error means that the files may lack
// some writes.
func (l *Log) Stop() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.generation++
	err := l.detachLocked()
	l.on.Store(false)
	l.broken.Store(nil)
	l.durable.Interrupt()
	return err
}

func (l *Log) detachLocked() error {
	a := l.appender.Load()
	if a == nil {
		return nil
	}
	listed := a.listed.Load()
	err := a.close()
	if err != nil && !errors.Is(err, journal.ErrReset) {
		l.broken.Store(&err)
	}
	if listed {
		l.sizeOffset.Add(a.bytes.Load())
	}
	l.appender.Store(nil)
	l.durable.Reset(nothingDurable)
	return err
}

// On reports whether the log is on, even if it still needs a rewrite.
func (l *Log) On() bool { return l.on.Load() }

// NeedsRewrite reports whether the log is on but its files do not follow the
// journal: after Restart, or after a failed sync.
func (l *Log) NeedsRewrite() bool {
	a := l.appender.Load()
	return l.On() && (a == nil || !a.listed.Load() || a.isLost())
}

// Size returns the bytes in all of the AOF's files.
func (l *Log) Size() int64 {
	if a := l.appender.Load(); a != nil && a.listed.Load() {
		return l.sizeOffset.Load() + a.bytes.Load()
	}
	return l.sizeOffset.Load()
}

// BaseSize returns the AOF's size when it was loaded or last rewritten.
func (l *Log) BaseSize() int64 { return l.baseSize.Load() }

// Durable returns the position up to which a restart after a power cut would
// find the journal. It is interrupted when the log stops.
func (l *Log) Durable() *journal.Watermark { return &l.durable }

// Written returns the position up to which a restart of the process would find
// the journal. Like Durable, it is negative while the files do not follow it.
func (l *Log) Written() journal.Position {
	if a := l.appender.Load(); a != nil {
		// Closing clears listed before it raises the watermark.
		if pos := a.written.Position(); a.listed.Load() {
			return pos
		}
	}
	return nothingDurable
}

// RequestSync starts a sync, whatever the policy, and does not wait for it.
func (l *Log) RequestSync() {
	if a := l.appender.Load(); a != nil {
		a.requestSync()
	}
}

// Mark labels the history that the journal has from its present end on, so that
// Read can tell where in that history the files end. A label and a lineage are each one short line.
// A rewrite starts without one, and an empty one cancels the last.
func (l *Log) Mark(label, lineage string) {
	if a := l.appender.Load(); a != nil {
		a.mark(label, lineage)
	}
}

// Sync writes and syncs all of the journal.
func (l *Log) Sync() error {
	if a := l.appender.Load(); a != nil {
		if err := a.sync(); err != nil {
			return err
		}
	}
	return l.Err()
}

// Err returns why the log cannot take writes, or nil.
func (l *Log) Err() error {
	if a := l.appender.Load(); a != nil {
		if err := a.err(); err != nil {
			return err
		}
	}
	if broken := l.broken.Load(); broken != nil {
		return *broken
	}
	return nil
}

// Refusal returns Err as the error that a client gets, or nil.
func (l *Log) Refusal() error { return asRefusal(l.Err()) }

// Admit implements journal.Barrier.
func (l *Log) Admit(pos journal.Position) (wait *journal.Watermark, err error) {
	a := l.appender.Load()
	if broken := l.broken.Load(); broken != nil {
		err = *broken
	} else if a != nil {
		wait, err = a.admit(pos)
	}
	if err != nil {
		l.onRefusal()
	}
	return wait, asRefusal(err)
}

// asRefusal leaves out the file's path, which is no business of a client.
func asRefusal(err error) error {
	if err == nil {
		return nil
	}
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err
	}
	return fmt.Errorf("MISCONF Errors writing to the AOF file: %w", err)
}
