package spool

import (
	"errors"
	"os"
)

// segmentBytes is the size of one file. The disk gets its space back a file at a time.
const segmentBytes = 256 << 20

// fileQueue is the part of a spool that is on disk.
type fileQueue struct {
	dir          string
	segmentBytes int64
	segments     []*segment // oldest first; each has unread bytes
	unread       int64
}

type segment struct {
	file          *os.File
	written, read int64
}

// add queues all of p or none of it.
func (q *fileQueue) add(p []byte) error {
	if n := len(q.segments); n > 0 && q.segments[n-1].written < q.segmentBytes {
		return q.addTo(q.segments[n-1], p)
	}
	file, err := os.CreateTemp(q.dir, "temp-sync-*")
	if err != nil {
		return err
	}
	fresh := &segment{file: file}
	if err = os.Remove(file.Name()); err == nil {
		err = q.addTo(fresh, p)
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	q.segments = append(q.segments, fresh)
	return nil
}

func (q *fileQueue) addTo(last *segment, p []byte) error {
	if _, err := last.file.WriteAt(p, last.written); err != nil {
		return err
	}
	last.written += int64(len(p))
	q.unread += int64(len(p))
	return nil
}

// take reads from a queue that is not empty.
func (q *fileQueue) take(p []byte) (int, error) {
	first := q.segments[0]
	n, err := first.file.ReadAt(p[:min(int64(len(p)), first.written-first.read)], first.read)
	first.read += int64(n)
	q.unread -= int64(n)
	if first.read == first.written {
		_ = first.file.Close() // nothing in it matters any more
		q.segments = q.segments[1:]
	}
	return n, err
}

func (q *fileQueue) close() {
	for _, s := range q.segments {
		_ = s.file.Close() // nothing in it matters any more
	}
	q.segments, q.unread = nil, 0
}
