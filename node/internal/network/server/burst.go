package server

import (
	"context"

	"github.com/slotd/slotd/node/internal/network/connection"
)

// A loop that has many connections to serve reads several before it serves any.
// Their keys are then fetched from memory together, and their replies follow each
// other closely, so that one wake-up of a sleeping client does for several.
// gnet has no hook before it sleeps: a task, queued with the first read of a burst, bounds the wait.
const (
	maxBurstReads     = 16
	maxBurstReadBytes = 8 << 10
	// A burst of fewer reads does not pay for the task. The next readsAfterShortBurst are served at once.
	minBurstReads        = 3
	readsAfterShortBurst = 64
)

// burst holds what a loop has read and not yet served. Any other event flushes it
// first, so requests run in the order in which they were read.
type burst struct {
	loop  *loop
	bytes []byte
	conns []*conn
	reads []connection.Read
	// sinceTask counts the reads that have been held since the task last ran.
	sinceTask int
	bypass    int // how many more reads are not to be held
}

// receive serves fresh input, now or soon.
func (b *burst) receive(c *conn, fresh []byte) {
	if b.bypass > 0 || len(fresh) > maxBurstReadBytes || b.sinceTask == 0 && c.socket.EventLoop().Execute(context.Background(), b) != nil {
		b.bypass = max(b.bypass-1, 0)
		b.flush()
		c.serve(fresh)
		return
	}
	start := len(b.bytes)
	b.bytes = append(b.bytes, fresh...)
	b.conns, b.reads = append(b.conns, c), append(b.reads, connection.Read{Session: c.session, Input: b.bytes[start:]})
	if b.sinceTask++; len(b.conns) == maxBurstReads {
		b.flush()
	}
}

// Run implements gnet.Runnable.
func (b *burst) Run(context.Context) error {
	b.loop.edges.Add(1)
	defer b.loop.edges.Add(1)
	if b.sinceTask < minBurstReads {
		b.bypass = readsAfterShortBurst
	}
	b.sinceTask = 0
	b.flush()
	return nil
}

func (b *burst) flush() {
	if len(b.conns) == 0 {
		return
	}
	if p, ok := b.loop.worker.(connection.Prefetcher); ok && len(b.reads) > 1 {
		p.Prefetch(b.reads)
	}
	for i, c := range b.conns {
		c.serve(b.reads[i].Input)
	}
	clear(b.conns)
	clear(b.reads)
	b.bytes, b.conns, b.reads = b.bytes[:0], b.conns[:0], b.reads[:0]
	b.loop.yieldInTime()
}
