package engine

import (
	"encoding/binary"
	"slices"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

const (
	// maxKeptQueueBytes is the size of the largest transaction whose buffers a client reuses.
	maxKeptQueueBytes = 4 << 10
	queueChunkBytes   = 64 << 10
	// These are what EXEC takes for each command, and for each key.
	resolvedBytes, keyBytes = 24, 32
)

// commandQueue holds a transaction's commands as bytes, which the collector need not
// look at. A command is its count of arguments, and then the length and bytes of
// each. The numbers are varints, and no command spans two chunks.
type commandQueue struct {
	chunks   [][]byte
	len      int
	keyCount int
	bytes    int64 // with what EXEC will add

	// These are set by resolve.
	resolved []resolvedCommand
	keys     []store.Key
	current  request
}

type resolvedCommand struct {
	cmd   *Spec
	flags spec.Flags
	keys  int
}

// recordSize is at least the length of a request in a chunk.
func recordSize(r *request) int {
	size := binary.MaxVarintLen32
	for _, arg := range r.args {
		if size += len(arg) + 1; len(arg) >= 0x80 {
			size += binary.MaxVarintLen32
		}
	}
	return size
}

func queuedSize(r *request) int64 { return int64(recordSize(r) + resolvedBytes + keyBytes*len(r.keys)) }

func (q *commandQueue) add(r *request) {
	q.bytes += queuedSize(r)
	last := len(q.chunks) - 1
	if size := recordSize(r); last < 0 || size > cap(q.chunks[last])-len(q.chunks[last]) {
		q.chunks, last = append(q.chunks, make([]byte, 0, max(size, min(2*int(q.bytes), queueChunkBytes)))), last+1
	}
	chunk := binary.AppendUvarint(q.chunks[last], uint64(len(r.args)))
	for _, arg := range r.args {
		chunk = append(binary.AppendUvarint(chunk, uint64(len(arg))), arg...)
	}
	q.chunks[last], q.len, q.keyCount = chunk, q.len+1, q.keyCount+len(r.keys)
}

// arguments yields each command as a request that has only its arguments. The next replaces it.
func (q *commandQueue) arguments(yield func(*request) bool) {
	for _, chunk := range q.chunks {
		for len(chunk) > 0 {
			count, n := binary.Uvarint(chunk)
			args := slices.Grow(q.current.args[:0], int(count))
			for chunk = chunk[n:]; count > 0; count-- {
				length, start := binary.Uvarint(chunk)
				end := start + int(length)
				args, chunk = append(args, chunk[start:end:end]), chunk[end:]
			}
			if q.current = (request{args: args}); !yield(&q.current) {
				return
			}
		}
	}
}

// resolve finds each command and its keys, and returns all the keys.
func (q *commandQueue) resolve(w *Worker) []store.Key {
	q.resolved, q.keys = slices.Grow(q.resolved[:0], q.len), slices.Grow(q.keys[:0], q.keyCount)
	for r := range q.arguments {
		q.keys = w.resolve(r, q.keys)
		q.resolved = append(q.resolved, resolvedCommand{r.cmd, r.flags, len(r.keys)})
	}
	return q.keys
}

// requests yields the commands as resolve left them. Each request is replaced by the next.
func (q *commandQueue) requests(yield func(*request) bool) {
	resolved, keys := q.resolved, q.keys
	for r := range q.arguments {
		next := resolved[0]
		r.cmd, r.flags, r.keys = next.cmd, next.flags, keys[:next.keys:next.keys]
		if resolved, keys = resolved[1:], keys[next.keys:]; !yield(r) {
			return
		}
	}
}

func (q *commandQueue) clear() {
	if q.bytes > maxKeptQueueBytes {
		*q = commandQueue{}
	} else if last := len(q.chunks) - 1; last >= 0 {
		q.chunks = append(q.chunks[:0], q.chunks[last][:0])
	}
	q.len, q.keyCount, q.bytes = 0, 0, 0
}
