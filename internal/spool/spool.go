// Package spool is a queue of bytes between a producer that must not wait and a
// consumer that may be slow. What does not fit in memory goes to files.
package spool

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// memoryBytes is how much a spool holds before it turns to the disk.
	memoryBytes = 4 << 20
	// pieceBytes is the most that one hold of the lock writes.
	pieceBytes = 256 << 10
)

// The reasons why a write fails, apart from the disk's.
var (
	ErrFull   = errors.New("the spool is over its limit")
	ErrClosed = errors.New("the spool is closed")
)

// Options configure a Spool.
type Options struct {
	// Dir is where the files go. They have no names, so not even a crash leaves one behind.
	Dir string
	// Limit is the most that may be unread. Zero is no limit.
	Limit int64
	// Patience is how long a write waits for the reader to make room in memory,
	// once the disk has failed. Zero is for ever.
	Patience time.Duration
	// Memory, if set, has the spool's memory added to it.
	Memory *atomic.Int64
	// OnDiskFailure is told of that failure. It must not use the spool.
	OnDiskFailure func(error)
}

// Spool is the queue. One goroutine writes and one reads; any may call the rest.
type Spool struct {
	options Options

	mu      sync.Mutex
	changed sync.Cond
	// All that is in memory is older than all that is in files.
	memory   memoryQueue
	files    fileQueue
	diskErr  error
	finished bool
	closed   bool
}

// New returns an empty spool, which the caller must Close.
func New(options Options) *Spool {
	s := &Spool{options: options, files: fileQueue{dir: options.Dir, segmentBytes: segmentBytes}}
	s.changed.L = &s.mu
	return s
}

// Write adds p to the queue. It waits for the reader only if the disk has failed.
func (s *Spool) Write(p []byte) (written int, _ error) {
	for piece := range slices.Chunk(p, pieceBytes) {
		if err := s.add(piece); err != nil {
			return written, err
		}
		written += len(piece)
	}
	return written, nil
}

func (s *Spool) add(piece []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.changed.Broadcast()
	switch {
	case s.closed:
		return ErrClosed
	case s.options.Limit > 0 && s.lenLocked()+int64(len(piece)) > s.options.Limit:
		return ErrFull
	case !s.fitsLocked(piece) && s.diskErr == nil:
		if s.diskErr = s.files.add(piece); s.diskErr == nil {
			return nil
		}
		s.options.OnDiskFailure(s.diskErr)
	}
	if err := s.awaitRoomLocked(piece); err != nil {
		return err
	}
	before := s.memory.allocated
	s.memory.add(piece)
	s.count(s.memory.allocated - before)
	return nil
}

func (s *Spool) count(bytes int) {
	if s.options.Memory != nil {
		s.options.Memory.Add(int64(bytes))
	}
}

func (s *Spool) fitsLocked(piece []byte) bool {
	return s.files.unread == 0 && s.memory.unread+len(piece) <= memoryBytes
}

func (s *Spool) awaitRoomLocked(piece []byte) error {
	impatient := false
	if s.options.Patience > 0 && !s.fitsLocked(piece) {
		timer := time.AfterFunc(s.options.Patience, func() { s.change(func() { impatient = true }) })
		defer timer.Stop()
	}
	for !s.fitsLocked(piece) && !s.closed {
		if impatient {
			return fmt.Errorf("the reader is slow, and the disk has failed: %w", s.diskErr)
		}
		s.changed.Wait()
	}
	if s.closed {
		return ErrClosed
	}
	return nil
}

// Read waits for bytes. After Finish it returns the rest, and then io.EOF.
func (s *Spool) Read(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.changed.Broadcast()
	for {
		switch {
		case s.closed:
			return 0, ErrClosed
		case s.memory.unread > 0:
			return s.memory.take(p), nil
		case s.files.unread > 0:
			return s.files.take(p)
		case s.finished:
			return 0, io.EOF
		}
		s.changed.Wait()
	}
}

// Len returns the number of unread bytes.
func (s *Spool) Len() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lenLocked()
}

func (s *Spool) lenLocked() int64 { return int64(s.memory.unread) + s.files.unread }

// Finish says that nothing more will be written.
func (s *Spool) Finish() { s.change(func() { s.finished = true }) }

// Close drops what is unread, and makes reads and writes fail, even those that are waiting.
func (s *Spool) Close() {
	s.change(func() {
		s.count(-s.memory.allocated)
		s.closed, s.memory = true, memoryQueue{}
		s.files.close()
	})
}

func (s *Spool) change(edit func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit()
	s.changed.Broadcast()
}
