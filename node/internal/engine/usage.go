package engine

import (
	"iter"

	"github.com/slotd/slotd/node/internal/data/store"
)

// The reports of every mode use these, so an engine without data answers as an empty one.

// ErrNoAddresses is what CheckAddresses returns.
const ErrNoAddresses = Error("OOM the data needs more address space than the process has: raise ulimit -v")

// baseMemoryBytes stands for the fixed tables that any node has.
const baseMemoryBytes = 1 << 20

// UsedMemory returns the bytes that count against maxmemory.
func (e *Engine) UsedMemory() int64 {
	if !e.HoldsData() {
		return baseMemoryBytes
	}
	return baseMemoryBytes + e.Store.UsedEstimate() + e.IndexBytes.Load() + e.chargedWaste.Load()
}

// ChargeWaste has so many bytes count against maxmemory beside the data.
func (e *Engine) ChargeWaste(bytes int64) { e.chargedWaste.Store(bytes) }

// CheckAddresses is for loads and replays, which maxmemory does not stop. It
// fails while the store still has the addresses for one more request.
func (e *Engine) CheckAddresses(more int) error {
	if ceiling := e.Config.Get().MemoryCeiling(); ceiling > 0 && e.UsedMemory()+int64(more) > ceiling/4*5 {
		return ErrNoAddresses
	}
	return nil
}

// DataMemory returns what the store and the journal take.
func (e *Engine) DataMemory() (stored store.Memory, journalBytes int64) {
	if !e.HoldsData() {
		return store.Memory{}, 0
	}
	return e.Store.Memory(), e.Journal.MemoryBytes()
}

// DBs yields, with their numbers, the databases that hold keys.
func (e *Engine) DBs() iter.Seq2[int, *store.DB] {
	if !e.HoldsData() {
		return func(func(int, *store.DB) bool) {}
	}
	return e.Store.DBs()
}

// Housekeeping reports whether the store is closing gaps, and whether it is freeing a flushed database.
func (e *Engine) Housekeeping() (compacting, freeing bool) {
	return e.HoldsData() && e.Store.Compacting(), e.HoldsData() && e.Store.Freeing()
}

// AwaitedKeys counts the keys that clients watch, those that they are blocked on, and those of
// the latter whose deletion would end a wait.
func (e *Engine) AwaitedKeys() (watched, awaited, awaitedGone int64) {
	return e.watches.keys(), e.waits.keys(), e.waits.keysOrGone.Load()
}
