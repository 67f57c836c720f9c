package aof

import (
	"context"
	"errors"
	"io"

	"github.com/slotd/slotd/internal/vfs"
)

// ErrSuperseded ends a rewrite during which the log was stopped or restarted.
var ErrSuperseded = errors.New("the AOF was turned off or restarted during the rewrite")

// A BaseWriter writes the whole data set to w as it is at one moment. It calls
// cut at that moment, while no command is running, and before it writes.
type BaseWriter func(w io.Writer, cut func()) error

// A rewrite makes a new base and a new incremental file that starts where the
// base ends, and then lists just those two.
//
// While the log follows the journal, the new incremental file is listed first,
// after the old ones, so that the AOF is complete whether or not the rewrite
// ends. Otherwise it follows nothing on disk, and is listed only with its base.
type rewrite struct {
	log        *Log
	folder     *Folder
	generation int
	continues  bool // the log follows the journal throughout

	incremental part
	file        vfs.File // the incremental file, until an appender owns it
	appender    *appender
	cutErr      error
}

// Rewrite replaces the AOF in folder with a base that write makes, as RDB or as
// commands. With the log off, that base is the whole AOF. A failure leaves the
// last good files in place.
func (l *Log) Rewrite(folder *Folder, asRDB bool, write BaseWriter) error {
	r := &rewrite{log: l, folder: folder}
	on := r.begin()
	err := folder.prepare()
	if err == nil && on {
		err = r.createIncremental()
	}
	base := folder.nextBase(asRDB)
	if err == nil {
		err = vfs.WriteFile(folder.fs, folder.path(base.name), func(w io.Writer) error {
			return errors.Join(write(w, r.cut), r.cutErr)
		})
	}
	replaced := folder.manifest
	if err == nil {
		err = r.install(base)
	} else {
		r.discardUnlisted()
	}
	if err != nil {
		r.abandon(err)
		return err
	}
	folder.sweep(replaced)
	return nil
}

func (r *rewrite) begin() (on bool) {
	l := r.log
	l.mu.Lock()
	defer l.mu.Unlock()
	r.generation = l.generation
	if l.NeedsRewrite() {
		_ = l.detachLocked() // kept in l.broken
	}
	r.appender = l.appender.Load()
	r.continues = r.appender != nil
	return l.On()
}

func (r *rewrite) createIncremental() (err error) {
	if !r.continues {
		r.incremental, r.file, err = r.folder.createIncremental()
		return err
	}
	// This also ends any switch that an earlier rewrite planned.
	if err := r.appender.sync(); err != nil {
		return err
	}
	r.incremental, r.file, err = r.folder.addIncremental()
	return err
}

func (r *rewrite) cut() {
	l := r.log
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case r.generation != l.generation:
		r.cutErr = ErrSuperseded
	case r.continues:
		r.appender.planSwitch(r.file)
		r.file = nil
	case r.file != nil:
		if r.appender, r.cutErr = startAppender(l, r.file, newOutput); r.cutErr == nil {
			r.file = nil
			l.appender.Store(r.appender)
		}
	}
}

func (r *rewrite) install(base part) error {
	l := r.log
	size, err := r.folder.fs.Size(r.folder.path(base.name))
	if err == nil && r.appender != nil {
		err = r.appender.sync()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil && r.generation != l.generation {
		err = ErrSuperseded
	}
	if err != nil {
		r.folder.discard(base)
		r.discardUnlisted()
		return err
	}

	parts, added := manifest{base}, manifest{base}
	if r.appender != nil {
		if parts = append(parts, r.incremental); !r.continues {
			added = parts
		}
	}
	if err := r.folder.commit(parts, added...); err != nil {
		return err
	}
	l.sizeOffset.Store(size)
	if a := r.appender; a != nil {
		a.mu.Lock()
		l.sizeOffset.Store(size - a.bytesAtSwitch)
		a.mu.Unlock()
		a.listed.Store(true)
		a.requestSync()
	}
	l.baseSize.Store(l.Size())
	l.broken.Store(nil)
	return nil
}

func (r *rewrite) discardUnlisted() {
	if !r.continues && r.incremental != (part{}) {
		r.folder.discard(r.incremental)
	}
}

// abandon refuses writes if a fault leaves the log with no files to put them in.
func (r *rewrite) abandon(cause error) {
	if r.file != nil {
		_ = r.file.Close() // never written
	}
	l := r.log
	l.mu.Lock()
	defer l.mu.Unlock()
	if !r.continues && l.On() && r.generation == l.generation {
		if !errors.Is(cause, context.Canceled) {
			l.broken.Store(&cause)
		}
		_ = l.detachLocked() // its file is not listed
	}
}
