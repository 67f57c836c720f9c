package vfs

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// ErrHung is the outcome of a call that was given up.
var ErrHung = errors.New("the disk has stopped answering")

// slowestBytesPerSecond is the pace at which a sync is allowed to write, on top of the limit.
const slowestBytesPerSecond = 8 << 20

// Watch is a file system that notices when a call that changes it hangs. The
// caller goes on waiting, unless someone who cannot wait has called GiveUp.
type Watch struct {
	FS
	limit func() time.Duration

	// writingSince counts from origin, and is zero unless WriteInPlace runs.
	origin       time.Time
	writingSince atomic.Int64

	mu        sync.Mutex
	running   map[*watchedCall]struct{}
	impatient int
	patient   int
}

type watchedCall struct {
	binding   bool // it cannot be given up
	overdue   bool
	abandoned bool
	outcome   chan error
}

// NewWatch takes a call of fsys to hang once it has lasted for limit.
func NewWatch(fsys FS, limit func() time.Duration) *Watch {
	return &Watch{FS: fsys, limit: limit, origin: time.Now(), running: map[*watchedCall]struct{}{}}
}

// Hung returns an error while a call hangs. It never waits for the disk.
func (w *Watch) Hung() error {
	if w.WritingInPlaceFor() > w.limit() {
		return ErrHung
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for s := range w.running {
		if s.overdue {
			return ErrHung
		}
	}
	return nil
}

// WritingInPlaceFor returns how long the present WriteInPlace has lasted, or zero.
func (w *Watch) WritingInPlaceFor() time.Duration {
	if since := time.Duration(w.writingSince.Load()); since != 0 {
		return time.Since(w.origin) - since
	}
	return 0
}

// GiveUp fails the calls that hang, and those that come to until resume is
// called. Any other then fails at once, until the disk has answered those.
func (w *Watch) GiveUp() (resume func()) {
	w.change(func() { w.impatient++ })
	return func() { w.change(func() { w.impatient-- }) }
}

// Bear keeps GiveUp from taking effect until the deadline, or until resume is
// called. It first waits as long for the calls that hang already.
func (w *Watch) Bear(deadline time.Time) (resume func()) {
	const poll = 10 * time.Millisecond
	w.change(func() { w.patient++ })
	end := sync.OnceFunc(func() { w.change(func() { w.patient-- }) })
	timer := time.AfterFunc(time.Until(deadline), end)
	for w.Hung() != nil && time.Now().Before(deadline) {
		time.Sleep(poll)
	}
	return func() {
		timer.Stop()
		end()
	}
}

func (w *Watch) change(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
	for s := range w.running {
		if s.overdue && !s.abandoned && !s.binding && w.impatient > 0 && w.patient == 0 {
			s.abandoned = true
			s.outcome <- ErrHung
		}
	}
}

func (w *Watch) watch(bytes int64, call func() error) error {
	return w.await(new(watchedCall), bytes, call)
}

func (w *Watch) await(s *watchedCall, bytes int64, call func() error) error {
	refused := false
	s.outcome = make(chan error, 2)
	w.change(func() {
		for other := range w.running {
			refused = refused || other.abandoned
		}
		if !refused {
			w.running[s] = struct{}{}
		}
	})
	if refused {
		return ErrHung
	}
	allowed := w.limit() + time.Duration(bytes/(slowestBytesPerSecond/1000))*time.Millisecond
	defer time.AfterFunc(allowed, func() { w.change(func() { s.overdue = true }) }).Stop()
	go func() {
		err := call()
		w.change(func() { delete(w.running, s) })
		s.outcome <- err
	}()
	return <-s.outcome
}

// SyncDir implements FS.
func (w *Watch) SyncDir(dir string) error {
	return w.watch(0, func() error { return w.FS.SyncDir(dir) })
}

// Create implements FS.
func (w *Watch) Create(path string) (File, error) { return w.open(w.FS.Create, path) }

// OpenAppend implements FS.
func (w *Watch) OpenAppend(path string) (File, error) { return w.open(w.FS.OpenAppend, path) }

// open leaves a file that opens after it was given up to the collector, which closes it.
func (w *Watch) open(open func(string) (File, error), path string) (File, error) {
	opened := make(chan File, 1)
	err := w.watch(0, func() error {
		file, err := open(path)
		opened <- file
		return err
	})
	if err != nil {
		return nil, err
	}
	return &watchedFile{File: <-opened, watch: w}, nil
}

// Remove implements FS.
func (w *Watch) Remove(path string) error {
	return w.watch(0, func() error { return w.FS.Remove(path) })
}

// MakeDir implements FS.
func (w *Watch) MakeDir(path string) error {
	return w.watch(0, func() error { return w.FS.MakeDir(path) })
}

// Rename implements FS. It is never given up, as its caller acts on the outcome.
func (w *Watch) Rename(from, to string) error {
	return w.await(&watchedCall{binding: true}, 0, func() error { return w.FS.Rename(from, to) })
}

// Lock implements FS.
func (w *Watch) Lock(path string) (io.Closer, error) {
	lock, err := w.FS.Lock(path)
	if err != nil {
		return nil, err
	}
	return watchedLock{w, lock}, nil
}

// A watchedLock is released by removing its file, which a hung disk does only later.
type watchedLock struct {
	watch *Watch
	lock  io.Closer
}

func (l watchedLock) Close() error {
	var begun atomic.Bool
	release := func() error {
		if begun.Swap(true) {
			return nil
		}
		return l.lock.Close()
	}
	err := l.watch.watch(0, release)
	if errors.Is(err, ErrHung) {
		go func() { _ = release() }() // nobody is left to tell
	}
	return err
}

// maxWatchedWrite bounds the copy that a write needs in order to outlive its caller.
const maxWatchedWrite = 256 << 10

type watchedFile struct {
	File
	watch    *Watch
	unsynced atomic.Int64
	// doubtful says that a write was given up, and so may yet reach the file.
	doubtful bool
	buffer   []byte
}

func (f *watchedFile) Write(p []byte) (written int, err error) {
	for len(p) > written && err == nil {
		if f.doubtful {
			return written, ErrHung
		}
		var n int
		f.buffer = append(f.buffer[:0], p[written:min(len(p), written+maxWatchedWrite)]...)
		err = f.watch.watch(0, func() (err error) {
			n, err = f.File.Write(f.buffer)
			return err
		})
		if f.doubtful = errors.Is(err, ErrHung); !f.doubtful {
			written += n
			f.unsynced.Add(int64(n))
		}
	}
	return written, err
}

func (f *watchedFile) Sync() error { return f.watch.watch(f.unsynced.Swap(0), f.File.Sync) }

// WriteInPlace is file.Write without a change of goroutine, for an event loop. A
// Watch notices if it hangs, but cannot give it up. Such writes must not overlap.
func WriteInPlace(file File, p []byte) (int, error) {
	f, watched := file.(*watchedFile)
	if !watched {
		return file.Write(p)
	}
	if f.doubtful {
		return 0, ErrHung
	}
	f.watch.writingSince.Store(int64(time.Since(f.watch.origin)) + 1)
	n, err := f.File.Write(p)
	f.watch.writingSince.Store(0)
	f.unsynced.Add(int64(n))
	return n, err
}
