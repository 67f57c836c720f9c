package stats

import (
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/slots"
)

// SlotUsage is what the calls on a slot's keys have cost.
type SlotUsage struct {
	CPU               time.Duration
	BytesIn, BytesOut int64
}

// Slots keeps the usage of each slot. It takes no memory until the first Add, and is safe for concurrent use.
type Slots struct {
	table atomic.Pointer[[slots.Count]slotCounters]
}

type slotCounters struct{ nanos, bytesIn, bytesOut atomic.Int64 }

// Add counts more usage of a slot. It must not run together with Reset.
func (s *Slots) Add(slot slots.Slot, usage SlotUsage) {
	if s.table.Load() == nil {
		s.table.CompareAndSwap(nil, new([slots.Count]slotCounters))
	}
	counters := &s.table.Load()[slot]
	counters.nanos.Add(int64(usage.CPU))
	counters.bytesIn.Add(usage.BytesIn)
	counters.bytesOut.Add(usage.BytesOut)
}

// Of returns what has been counted for a slot.
func (s *Slots) Of(slot slots.Slot) SlotUsage {
	table := s.table.Load()
	if table == nil {
		return SlotUsage{}
	}
	counters := &table[slot]
	return SlotUsage{time.Duration(counters.nanos.Load()), counters.bytesIn.Load(), counters.bytesOut.Load()}
}

// Keep zeroes the counters of all other slots, so that one that comes back starts afresh.
func (s *Slots) Keep(kept slots.Set) {
	table := s.table.Load()
	if table == nil {
		return
	}
	for slot := range slots.Slot(slots.Count) {
		if counters := &table[slot]; !kept.Has(slot) {
			counters.nanos.Store(0)
			counters.bytesIn.Store(0)
			counters.bytesOut.Store(0)
		}
	}
}

// Reset zeroes all counters.
func (s *Slots) Reset() { s.table.Store(nil) }
