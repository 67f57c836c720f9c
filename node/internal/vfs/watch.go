package vfs

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// ErrHung is the outcome of a sync that was given up.
var ErrHung = errors.New("the disk has stopped answering")

// slowestBytesPerSecond is the pace at which a sync is allowed to write, on top of the limit.
const slowestBytesPerSecond = 8 << 20

// Watch is a file system that notices when a sync hangs. The caller of such a
// sync goes on waiting, unless someone who cannot wait has called GiveUp.
type Watch struct {
	FS
	limit func() time.Duration

	mu        sync.Mutex
	running   map[*watchedSync]struct{}
	impatient int
	patient   int
}

type watchedSync struct {
	overdue   bool
	abandoned bool
	outcome   chan error
}

// NewWatch takes a sync of fsys to hang once it has lasted for limit.
func NewWatch(fsys FS, limit func() time.Duration) *Watch {
	return &Watch{FS: fsys, limit: limit, running: map[*watchedSync]struct{}{}}
}

// Hung returns an error while a sync hangs. It never waits for the disk.
func (w *Watch) Hung() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	for s := range w.running {
		if s.overdue {
			return fmt.Errorf("%w: a sync has not ended", ErrHung)
		}
	}
	return nil
}

// GiveUp fails the syncs that hang, and those that come to until resume is
// called. Any other then fails at once, until the disk has answered those.
func (w *Watch) GiveUp() (resume func()) {
	w.change(func() { w.impatient++ })
	return func() { w.change(func() { w.impatient-- }) }
}

// Bear keeps GiveUp from taking effect until the deadline, or until resume is
// called. It first waits as long for the syncs that hang already.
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
		if s.overdue && !s.abandoned && w.impatient > 0 && w.patient == 0 {
			s.abandoned = true
			s.outcome <- ErrHung
		}
	}
}

func (w *Watch) watch(bytes int64, sync func() error) error {
	s, refused := &watchedSync{outcome: make(chan error, 2)}, false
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
		err := sync()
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
func (w *Watch) Create(path string) (File, error) { return w.wrap(w.FS.Create(path)) }

// OpenAppend implements FS.
func (w *Watch) OpenAppend(path string) (File, error) { return w.wrap(w.FS.OpenAppend(path)) }

func (w *Watch) wrap(file File, err error) (File, error) {
	if err != nil {
		return nil, err
	}
	return &watchedFile{File: file, watch: w}, nil
}

type watchedFile struct {
	File
	watch    *Watch
	unsynced atomic.Int64
}

func (f *watchedFile) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	f.unsynced.Add(int64(n))
	return n, err
}

func (f *watchedFile) Sync() error { return f.watch.watch(f.unsynced.Swap(0), f.File.Sync) }
