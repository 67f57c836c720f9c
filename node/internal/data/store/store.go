// Package store keeps a node's keys: one hash table for each slot of each
// database, with the entries off the Go heap.
//
// Whoever uses the store does so through a Worker, and holds locks in this order:
//
//  1. the worker's gate (Enter), or every gate (Gates.Exclude);
//  2. the lock of each slot whose keys it touches, in ascending order if it
//     waits for them. That covers the slot in every database. Exclude needs none.
//
// The store keeps expiry times but does not act on them: to find that a key has
// expired and to delete it is the caller's job, as that is a write to report.
package store

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/data/arena"
	"github.com/slotd/slotd/node/internal/data/capacity"
	"github.com/slotd/slotd/node/internal/data/gate"
	"github.com/slotd/slotd/slots"
)

// Store is a node's databases.
type Store struct {
	Gates gate.Set

	arena *arena.Arena
	seed  maphash.Seed
	dbs   []atomic.Pointer[DB] // each made on first use
	// usedDBs has a bit for each of dbs that is set. Both change under numbering.
	usedDBs   []atomic.Uint64
	numbering sync.Mutex
	exchanges atomic.Uint64
	noTable   table // stands for the table of a slot that has none
	locks     [slots.Count]sync.Mutex

	objectBytes    atomic.Int64
	outlivedBytes  atomic.Int64 // in long values that only snapshots still hold
	longValues     atomic.Int64
	tableBytes     atomic.Int64
	snapshots      reservations
	throttle       throttle
	compactionRuns atomic.Bool
	compacting     sync.Mutex
	onMove         func(db int, key Key)
	freeing        atomic.Int32 // databases whose memory is on its way back
	background     sync.WaitGroup
}

// New returns an empty store for the given numbers of databases and event loops.
func New(databases, loops int) (*Store, error) {
	a, err := arena.New(loops + 1)
	if err != nil {
		return nil, err
	}
	return &Store{
		arena:   a,
		seed:    maphash.MakeSeed(),
		dbs:     make([]atomic.Pointer[DB], databases),
		usedDBs: make([]atomic.Uint64, (databases+63)/64),
		noTable: table{root: segment{slot: noSlot}},
		Gates:   gate.NewSet(loops),
	}, nil
}

// Close frees the store. Every worker and snapshot must have finished.
func (s *Store) Close() {
	s.background.Wait()
	s.arena.Close()
}

// Key is a key's name with what the store needs to find it.
type Key struct {
	Name []byte
	Slot slots.Slot
	hash uint32
}

// Key hashes a name, which the result points to.
func (s *Store) Key(name []byte) Key {
	return Key{name, slots.ForKey(name), uint32(maphash.Bytes(s.seed, name) >> (64 - hashBits))}
}

// Lock takes a slot's lock.
func (s *Store) Lock(slot slots.Slot) { s.locks[slot%slots.Count].Lock() }

// TryLock takes a slot's lock if it is free, so it may be called in any order.
func (s *Store) TryLock(slot slots.Slot) bool { return s.locks[slot%slots.Count].TryLock() }

// Unlock releases a slot's lock.
func (s *Store) Unlock(slot slots.Slot) { s.locks[slot%slots.Count].Unlock() }

// Memory says where the store's bytes are.
type Memory struct {
	// Used is what the entries, tables and objects need. Old values that snapshots keep do not count.
	Used int64
	// Objects is the part of Used that is on the Go heap.
	Objects int64
	// Resident is what the rest of Used takes from the system, with the gaps in it.
	Resident int64
}

// Memory returns the store's use of memory.
func (s *Store) Memory() Memory {
	objects := s.heapBytes()
	return Memory{Used: s.arena.Used() - s.outlivedBytes.Load() + objects, Objects: objects, Resident: s.arena.Resident()}
}

// UsedEstimate is Memory().Used to within a few kilobytes a loop, and cheap
// enough to ask before every write.
func (s *Store) UsedEstimate() int64 {
	return s.arena.UsedEstimate() - s.outlivedBytes.Load() + s.heapBytes()
}

func (s *Store) heapBytes() int64 {
	return s.objectBytes.Load() + max(s.tableBytes.Load()-baseTableBytes, 0)
}

// Ceiling returns how much the store may hold in the addresses that it has, with
// room for gaps and for the write that passes it. It is zero if memory runs out first.
func (s *Store) Ceiling() int64 {
	size, limited := s.arena.Size()
	if !limited {
		return 0
	}
	if total, _ := capacity.Memory(); capacity.Addresses() == 0 && total != 0 && size/2 > total {
		return 0
	}
	return size / 2
}

// AwaitFreed returns once Freeing is false.
func (s *Store) AwaitFreed() {
	const poll = 5 * time.Millisecond
	for s.Freeing() {
		time.Sleep(poll)
	}
}

// Freeing reports whether a released database is still giving back its memory.
func (s *Store) Freeing() bool { return s.freeing.Load() > 0 }
