package engine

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

// slotCounters are atomic so that reading all of them takes no lock.
type slotCounters struct{ nanos, bytesIn, bytesOut atomic.Int64 }

// runForSlot is run under cluster-slot-stats-enabled.
func (c *Call) runForSlot() {
	w := c.worker
	if w.engine.Router == nil || len(c.keys) == 0 {
		c.run()
		return
	}
	usage := &w.engine.slotTable()[c.keys[0].Slot]
	bytesIn := len(c.raw)
	if c.spec.fullName == "exec" {
		for i := range c.Client.transaction.queue {
			bytesIn += encodedLen(c.Client.transaction.queue[i].args)
		}
	}
	c.sharesClock = false // the next call may be for another slot
	started := w.clock.elapsed
	c.run()
	usage.nanos.Add(int64(w.clock.elapsed - started))
	usage.bytesIn.Add(int64(bytesIn))
	if !c.Client.Replay {
		usage.bytesOut.Add(int64(max(c.Reply.Len()-c.replyStart, 0)))
	}
}

// countOffLoop adds what runForSlot has not seen of a slow script: its reply, and the rest of its time.
func (c *Call) countOffLoop(took time.Duration) {
	if w := c.worker; w.config.ClusterSlotStatsEnabled && w.engine.Router != nil && len(c.keys) > 0 {
		usage := &w.engine.slotTable()[c.keys[0].Slot]
		usage.nanos.Add(int64(took))
		usage.bytesOut.Add(int64(w.reply.Len()))
	}
}

// encodedLen returns the length of a request as an array of bulk strings.
func encodedLen(args [][]byte) int {
	header := func(n int) int {
		length := len("$0\r\n")
		for ; n >= 10; n /= 10 {
			length++
		}
		return length
	}
	length := header(len(args))
	for _, arg := range args {
		length += header(len(arg)) + len(arg) + len("\r\n")
	}
	return length
}

// slotTable is for a running call, which excludes ResetStats.
func (e *Engine) slotTable() *[slots.Count]slotCounters {
	if e.slotUsage.Load() == nil {
		e.slotUsage.CompareAndSwap(nil, new([slots.Count]slotCounters))
	}
	return e.slotUsage.Load()
}

// SlotUsage returns what has been counted for a slot.
func (e *Engine) SlotUsage(slot slots.Slot) SlotUsage {
	table := e.slotUsage.Load()
	if table == nil {
		return SlotUsage{}
	}
	counters := &table[slot]
	return SlotUsage{time.Duration(counters.nanos.Load()), counters.bytesIn.Load(), counters.bytesOut.Load()}
}

// KeepSlotUsage zeroes the counters of all other slots, so that one that comes back starts afresh.
func (e *Engine) KeepSlotUsage(kept slots.Set) {
	table := e.slotUsage.Load()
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
