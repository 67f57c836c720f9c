package engine

import (
	"time"

	"github.com/slotd/slotd/node/internal/engine/stats"
)

// runForSlot is run under cluster-slot-stats-enabled.
func (c *Call) runForSlot() {
	w := c.worker
	if w.engine.Router == nil || len(c.keys) == 0 {
		c.run()
		return
	}
	slot, bytesIn := c.keys[0].Slot, len(c.raw)
	if c.cmd.FullName() == "exec" {
		for r := range c.Client.transaction.queue.requests {
			bytesIn += encodedLen(r.args)
		}
	}
	c.sharesClock = false // the next call may be for another slot
	started := w.clock.elapsed
	c.run()
	usage := stats.SlotUsage{CPU: w.clock.elapsed - started, BytesIn: int64(bytesIn)}
	if !c.Client.Replay {
		usage.BytesOut = int64(max(c.Reply.Len()-c.replyStart, 0))
	}
	w.engine.SlotUsage.Add(slot, usage)
}

// countOffLoop adds what runForSlot has not seen of a slow script: its reply, and the rest of its time.
func (c *Call) countOffLoop(took time.Duration) {
	if w := c.worker; w.config.ClusterSlotStatsEnabled && w.engine.Router != nil && len(c.keys) > 0 {
		w.engine.SlotUsage.Add(c.keys[0].Slot, stats.SlotUsage{CPU: took, BytesOut: int64(w.reply.Len())})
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
