// Package journal keeps the one ordered log of a node's writes, in memory and
// in Redis's replication encoding, so that a byte position in it is the
// replication offset.
//
// A writer appends the deterministic effect of a command while it still holds
// the slot's lock, which makes the journal's order the order of the writes. It
// calls Commit once per turn, before it sends the replies. The AOF, replicas
// and slot moves each follow the journal with a Reader.
package journal

import (
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/following"
)

// Position counts the bytes of the journal that precede a point in it.
type Position int64

// NoDB stands for the database of commands that need none, such as PING.
const NoDB = -1

// The commands that a primary adds for its replicas, which are no writes.
const (
	Ping   = "*1\r\n$4\r\nPING\r\n"
	GetAck = "*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n"
)

// Journal is the log. It is safe for concurrent use.
type Journal struct {
	active   atomic.Bool
	waiting  atomic.Bool // some reader has caught up and wants a wake-up
	barriers atomic.Pointer[[]Barrier]

	mu           sync.Mutex
	chunks       chunkList
	first        Position // the oldest position that a new reader may start from
	lastWrite    Position
	selected     int // the database that the stream has selected, or NoDB
	replicating  bool
	backlogBytes int64
	backlogFrom  entry // where the backlog began
	readers      []*Reader
	clock        clock
}

// New returns an empty, inactive journal at position zero.
func New() *Journal {
	j := &Journal{selected: NoDB}
	j.chunks.restart(0)
	j.clock.forget()
	j.barriers.Store(new([]Barrier))
	return j
}

// Active reports whether writers must Append: there is a reader or a backlog,
// and the journal is not replicating a primary's stream.
//
// A writer that has just seen false does not append, so whoever needs every
// write from some point on attaches while no command is running.
func (j *Journal) Active() bool { return j.active.Load() }

// Append adds RESP-encoded commands that ran in db and returns the position
// after them. No other append comes between them, and any that SELECT another
// database must select db again before they end. Append does no I/O and wakes
// nobody. While the journal is replicating it does nothing and returns zero.
func (j *Journal) Append(db int, commands []byte) Position { return j.AppendAs(ByClient, db, commands) }

// Author is whom a write is for.
type Author uint8

// The authors.
const (
	// ByClient also covers expiry and eviction, which clients can see.
	ByClient Author = iota
	// ByMove carries keys to another shard, or from one.
	ByMove
	// ByFlush gets a time of its own, so that a restore to it loses no write before it.
	ByFlush
)

// AppendAs is Append for any author.
func (j *Journal) AppendAs(author Author, db int, commands []byte) Position {
	j.mu.Lock()
	if j.replicating {
		j.mu.Unlock()
		return 0
	}
	j.chunks.noteEntry(j.selected)
	if j.clock.inUse && db != NoDB {
		if j.noteTimeLocked(author == ByMove); author == ByFlush {
			j.sealLocked()
		}
	}
	if db != j.selected && db != NoDB {
		var scratch [48]byte
		j.writeLocked(AppendSelect(scratch[:0], db))
		j.selected = db
	}
	j.writeLocked(commands)
	end := j.chunks.end()
	if db != NoDB {
		j.lastWrite = end
	}
	j.mu.Unlock()
	return end
}

// AppendReplicated adds whole commands exactly as a primary sent them, and returns the
// position after them. The stream has db selected at their end.
func (j *Journal) AppendReplicated(db int, stream []byte) Position {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.chunks.noteEntry(j.selected)
	stamp, isStamp := following.ParseStamp(stream)
	isWrite := !isStamp && len(stream) > 0 && string(stream) != Ping && string(stream) != GetAck
	if isStamp {
		j.heedStampLocked(stamp)
	} else if isWrite && j.clock.seconds {
		j.noteSecondLocked(time.Now().Unix())
	}
	j.writeLocked(stream)
	if j.selected = db; isWrite {
		j.lastWrite = j.chunks.end()
	}
	return j.chunks.end()
}

// SetReplicating says whether the journal mirrors a primary's stream, to which
// the node's own commands must add nothing.
func (j *Journal) SetReplicating(replicating bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.replicating && !replicating {
		j.selected, j.clock.claimDue = NoDB, true
	}
	j.replicating = replicating
	j.trimLocked()
}

// End returns the position after the last append.
func (j *Journal) End() Position {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.chunks.end()
}

// LastWrite is End without the stamps, Ping and GetAck commands at the end.
func (j *Journal) LastWrite() Position {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.lastWrite
}

// Boundary returns the end of the journal as a point from which a new consumer
// can follow it, with the database that the consumer must select first. That
// is NoDB unless the journal is replicating, because the next Append selects one.
func (j *Journal) Boundary() (pos Position, db int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.replicating {
		j.selected = NoDB
	}
	j.clock.second = 0
	return j.chunks.end(), j.selected
}

// Oldest returns the first point of the backlog that is known to lie between two commands, and the database selected there.
func (j *Journal) Oldest() (pos Position, db int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.trimLocked()
	if j.backlogFrom.pos >= j.first {
		return j.backlogFrom.pos, j.backlogFrom.db
	}
	for c := j.chunks.head; c != nil; c = c.next {
		if c.hasEntry && c.entry.pos >= j.first {
			return c.entry.pos, c.entry.db
		}
	}
	return j.chunks.end(), j.selected
}

// Reset starts another history at pos with db selected, as after a full sync.
// Every reader ends with ErrReset.
func (j *Journal) Reset(pos Position, db int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, r := range j.readers {
		r.endLocked(ErrReset)
	}
	j.chunks.restart(pos)
	j.first, j.lastWrite, j.selected = pos, pos, db
	j.backlogFrom = entry{pos, db}
	j.clock.forget()
	j.trimLocked()
}

// SetBacklog keeps the last size bytes for readers that have yet to come. Zero
// keeps none.
func (j *Journal) SetBacklog(size int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.backlogBytes == 0 { // writes may have gone uncounted
		j.backlogFrom = entry{j.chunks.end(), j.selected}
		j.clock.forget()
	}
	j.backlogBytes = size
	j.trimLocked()
}

// HasBacklog reports whether the log is being kept for replicas.
func (j *Journal) HasBacklog() bool {
	if !j.Active() {
		return false
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.backlogBytes > 0
}

// Retained returns the range of positions from which a reader can start.
func (j *Journal) Retained() (first, end Position) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.trimLocked()
	return j.first, j.chunks.end()
}

// MemoryBytes returns the memory that the journal holds.
func (j *Journal) MemoryBytes() int64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.chunks.memoryBytes()
}

// AppendSelect appends the encoding of SELECT db to dst.
func AppendSelect(dst []byte, db int) []byte {
	var scratch [20]byte
	digits := strconv.AppendInt(scratch[:0], int64(db), 10)
	dst = append(dst, "*2\r\n$6\r\nSELECT\r\n$"...)
	dst = strconv.AppendInt(dst, int64(len(digits)), 10)
	dst = append(dst, "\r\n"...)
	dst = append(dst, digits...)
	return append(dst, "\r\n"...)
}

// writeLocked does its housekeeping once per chunk rather than per command.
func (j *Journal) writeLocked(p []byte) {
	for p = j.chunks.fill(p); len(p) > 0; p = j.chunks.fill(p) {
		j.trimLocked()
		j.chunks.grow()
	}
}

// trimLocked cuts off the readers that are over their limit, forgets those
// that have ended, and releases what neither a reader nor the backlog needs.
func (j *Journal) trimLocked() {
	end := j.chunks.end()
	needed := end - Position(j.backlogBytes)
	live := j.readers[:0]
	for _, r := range j.readers {
		r.enforceLimitLocked()
		if r.err == nil {
			live = append(live, r)
			needed = min(needed, r.pos)
		}
	}
	clear(j.readers[len(live):])
	j.readers = live
	j.first = max(j.first, needed)
	j.chunks.releaseBefore(j.first)
	j.active.Store(!j.replicating && (len(live) > 0 || j.backlogBytes > 0))
}
