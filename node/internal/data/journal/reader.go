package journal

import (
	"errors"

	"github.com/slotd/slotd/internal/doorbell"
)

// The reasons why a reader cannot start or go on.
var (
	ErrNotHeld = errors.New("the journal does not hold that position")
	ErrTooSlow = errors.New("the reader fell further behind the journal than its limit")
	ErrReset   = errors.New("the journal started another history")
	ErrClosed  = errors.New("the journal reader is closed")
)

// Unlimited is the limit of a reader that is never cut off. Its owner must
// slow or refuse writers instead, as the AOF does.
const Unlimited = 0

// Reader follows the journal, which keeps every byte from the reader's position
// on. One goroutine at a time may Peek and Advance; any may call the rest.
type Reader struct {
	journal *Journal
	ready   chan struct{}

	// The journal's lock guards the rest.
	chunk      *chunk
	pos        Position
	limitBytes int64
	waiting    bool
	err        error

	wantsSeconds bool
	seconds      []Second
}

// NewReader returns a reader at from, which is cut off once it is more than
// limitBytes behind the end.
func (j *Journal) NewReader(from Position, limitBytes int64) (*Reader, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.trimLocked()
	if from < j.first || from > j.chunks.end() {
		return nil, ErrNotHeld
	}
	r := &Reader{
		journal:    j,
		ready:      make(chan struct{}, 1),
		chunk:      j.chunks.find(from),
		pos:        from,
		limitBytes: limitBytes,
	}
	j.readers = append(j.readers, r)
	j.trimLocked()
	return r, nil
}

// Peek returns some of the bytes at the reader's position, or none when it has
// caught up. They may end in the middle of a command, and are valid until the
// next Advance.
func (r *Reader) Peek() ([]byte, error) {
	r.journal.mu.Lock()
	defer r.journal.mu.Unlock()
	r.enforceLimitLocked()
	if r.err != nil {
		return nil, r.err
	}
	if r.pos == r.chunk.end() && r.chunk.next != nil {
		r.chunk = r.chunk.next
	}
	data := r.chunk.data
	return data[r.pos-r.chunk.start : len(data) : len(data)], nil
}

// Advance moves past n of the bytes that Peek returned, and returns the new
// position.
func (r *Reader) Advance(n int) Position {
	r.journal.mu.Lock()
	defer r.journal.mu.Unlock()
	r.pos += Position(n)
	return r.pos
}

// Ready returns a channel that delivers once there is something for Peek to
// report: at once if there is now, else at the next Commit or the reader's end.
// It may also deliver when there is nothing.
func (r *Reader) Ready() <-chan struct{} {
	j := r.journal
	j.mu.Lock()
	defer j.mu.Unlock()
	if r.err != nil || r.pos < j.chunks.end() {
		r.wakeLocked()
	} else {
		r.waiting = true
		j.waiting.Store(true)
	}
	return r.ready
}

// Position returns how far the reader has advanced.
func (r *Reader) Position() Position {
	r.journal.mu.Lock()
	defer r.journal.mu.Unlock()
	return r.pos
}

// SetLimit changes how far behind the reader may fall.
func (r *Reader) SetLimit(limitBytes int64) {
	r.journal.mu.Lock()
	defer r.journal.mu.Unlock()
	r.limitBytes = limitBytes
}

// Close ends the reader and releases what only it held.
func (r *Reader) Close() {
	r.journal.mu.Lock()
	defer r.journal.mu.Unlock()
	r.endLocked(ErrClosed)
	r.journal.trimLocked()
}

func (r *Reader) enforceLimitLocked() {
	if r.limitBytes != Unlimited && int64(r.journal.chunks.end()-r.pos) > r.limitBytes {
		r.endLocked(ErrTooSlow)
	}
}

func (r *Reader) endLocked(cause error) {
	if r.err != nil {
		return
	}
	r.err = cause
	r.chunk.abandoned = true
	r.chunk = nil
	r.wakeLocked()
}

func (r *Reader) wakeLocked() {
	r.waiting = false
	doorbell.Ring(r.ready)
}
