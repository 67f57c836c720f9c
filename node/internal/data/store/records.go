package store

import (
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/data/types"
)

const (
	batchBytes = 64 << 10
	// recordOverhead is about what a record takes beside its entry's bytes.
	recordOverhead = 96
	// A snapshot's queue holds writers up beyond this share of the store's
	// memory, or minQueueBytes.
	queueShare      = 64
	minQueueBytes   = 4 << 20
	maxSpareBatches = 16
)

// Record is a key as a snapshot saw it. An Object in it is the reader's own clone,
// or the types.Pieces of a long string.
type Record struct {
	DB        int
	Key       []byte
	Value     types.Value
	ExpiresAt int64
	Access    uint32
}

type recordBatch struct {
	records []Record
	bytes   []byte // what the records point into; never reallocated
	weight  int
}

// recordQueue carries records from whoever copied them to the snapshot's reader.
type recordQueue struct {
	throttle *throttle
	limit    int

	mu         sync.Mutex
	batches    []*recordBatch // only the last has room
	spare      []*recordBatch
	lent       *recordBatch  // the one that the reader has
	huge       []*hugeRecord // at most one for each huge value that the snapshot began with
	lentHuge   *hugeRecord
	weight     int
	full       bool
	discarding bool
}

func (q *recordQueue) init(s *Store) {
	q.throttle = &s.throttle
	q.limit = max(minQueueBytes, int(s.UsedEstimate())/queueShare)
}

func (q *recordQueue) add(db int, e Entry) {
	q.mu.Lock()
	q.addLocked(db, e)
	q.mu.Unlock()
}

// addPending adds those entries that are pending, or notes in c.later that it has left a huge
// one. It stops early if they are large, so that the scanner alone never fills the queue.
func (q *recordQueue) addPending(c *capture, entries []Entry) (all bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	start, huge := q.weight, len(q.huge)
	for _, e := range entries {
		if !e.pending() {
			continue
		}
		if !c.secondPass && e.huge() {
			c.later.Add(e.table.slot())
			continue
		}
		if q.weight-start > batchBytes || len(q.huge) > huge {
			return false
		}
		q.addLocked(c.index, e)
	}
	return true
}

func (q *recordQueue) addLocked(db int, e Entry) {
	e.block()[flagsAt] ^= flagEpoch
	if q.discarding {
		return
	}
	if e.huge() {
		q.huge = append(q.huge, newHugeRecord(db, e))
		return
	}
	batch := q.batchWithRoomLocked(len(e.block()))
	start := len(batch.bytes)
	batch.bytes = append(batch.bytes, e.block()...)
	b := block(batch.bytes[start:len(batch.bytes):len(batch.bytes)])
	value := types.Value{Kind: b.kind(), Bytes: b.value()}
	weight := len(b) + recordOverhead
	if b.has(flagObject) {
		// A clone shares its chunks, and costs only its index of them.
		value.Bytes, value.Object = nil, e.Object().Clone()
		weight += min(value.Object.Size(), batchBytes)
	}
	batch.records = append(batch.records, Record{db, b.key(), value, b.expiresAt(), b.access()})
	batch.weight += weight
	q.addWeightLocked(weight)
}

func (q *recordQueue) batchWithRoomLocked(n int) *recordBatch {
	if len(q.batches) > 0 {
		if last := q.batches[len(q.batches)-1]; last.weight+n <= batchBytes {
			return last
		}
	}
	var batch *recordBatch
	if last := len(q.spare) - 1; last >= 0 && n <= batchBytes {
		batch, q.spare = q.spare[last], q.spare[:last]
	} else {
		batch = &recordBatch{bytes: make([]byte, 0, max(n, batchBytes))}
	}
	q.batches = append(q.batches, batch)
	return batch
}

// take returns the oldest batch if it is complete, or if no more is to come.
func (q *recordQueue) take(last bool) []Record {
	q.mu.Lock()
	defer q.mu.Unlock()
	if b := q.lent; b != nil && cap(b.bytes) == batchBytes && len(q.spare) < maxSpareBatches {
		clear(b.records)
		*b = recordBatch{records: b.records[:0], bytes: b.bytes[:0]}
		q.spare = append(q.spare, b)
	}
	q.lentHuge.release()
	q.lent, q.lentHuge = nil, nil
	if len(q.batches) == 0 || (len(q.batches) == 1 && q.weight < batchBytes && !last) {
		return nil
	}
	q.lent, q.batches[0], q.batches = q.batches[0], nil, q.batches[1:]
	q.addWeightLocked(-q.lent.weight)
	return q.lent.records
}

func (q *recordQueue) discard() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.discarding, q.batches, q.spare, q.lent = true, nil, nil, nil
	q.addWeightLocked(-q.weight)
	for _, h := range append(q.huge, q.lentHuge) {
		h.release()
	}
	q.huge, q.lentHuge = nil, nil
}

func (q *recordQueue) addWeightLocked(change int) {
	const hysteresis = 4 * batchBytes
	if batches := (q.weight+change)/batchBytes - q.weight/batchBytes; batches != 0 {
		q.throttle.queuedBatches.Add(int64(batches))
	}
	q.weight += change
	if !q.full && q.weight > q.limit {
		q.full = true
		q.throttle.fullQueues.Add(1)
	} else if q.full && q.weight <= q.limit-hysteresis {
		q.full = false
		q.throttle.queueDrained()
	}
}

// throttle tells writers when to wait for snapshots to catch up.
type throttle struct {
	fullQueues    atomic.Int32
	queuedBatches atomic.Int64
	mu            sync.Mutex
	waiters       []func()
}

// WritesThrottled reports whether writes should wait, because a snapshot has as
// many records queued as it may, or because of HoldWrites.
func (s *Store) WritesThrottled() bool { return s.throttle.fullQueues.Load() > 0 }

// HoldWrites makes WritesThrottled true until release is called.
func (s *Store) HoldWrites() (release func()) {
	s.throttle.fullQueues.Add(1)
	return s.throttle.queueDrained
}

// SnapshotBytes returns about how much the snapshots have queued.
func (s *Store) SnapshotBytes() int64 { return s.throttle.queuedBatches.Load() * batchBytes }

// AfterThrottle calls wake once WritesThrottled is false, which may be at once. wake must not block.
func (s *Store) AfterThrottle(wake func()) {
	s.throttle.mu.Lock()
	defer s.throttle.mu.Unlock()
	if s.WritesThrottled() {
		s.throttle.waiters = append(s.throttle.waiters, wake)
	} else {
		wake()
	}
}

func (b *throttle) queueDrained() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fullQueues.Add(-1) == 0 {
		for _, wake := range b.waiters {
			wake()
		}
		b.waiters = nil
	}
}
