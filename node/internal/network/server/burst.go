package server

import (
	"context"

	"github.com/slotd/slotd/node/internal/network/connection"
)

// A loop that has many connections to serve reads several before it serves any.
// Their keys are then fetched from memory together, and their replies are sent
// after the last has been served, so that one wake-up of a sleeping client does for several.
// gnet has no hook before it sleeps: a task, queued with the first read of a burst, bounds the wait.
const (
	maxBurstReads     = 16
	maxBurstReadBytes = 8 << 10
	maxHeldReplyBytes = 16 << 10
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

	serving bool // more than one connection
	held    []heldReply
	replies []byte
}

// heldReply waits for the end of a burst. A connection has at most one.
type heldReply struct {
	conn       *conn
	start, end int // in replies
}

// hold takes the output of a connection that has nothing else to do or to send, or reports false.
func (b *burst) hold(c *conn, output []byte) bool {
	if !b.serving || len(output) == 0 || len(output) > maxHeldReplyBytes || c.backlog != nil || c.inputEnded || c.client.Killed() {
		return false
	}
	b.held, c.hasHeldReply = append(b.held, heldReply{c, len(b.replies), len(b.replies) + len(output)}), true
	b.replies = append(b.replies, output...)
	return true
}

func (b *burst) sendHeld() {
	for _, r := range b.held {
		if r.conn.hasHeldReply = false; !r.conn.closed {
			r.conn.write(b.replies[r.start:r.end], false)
		}
	}
	clear(b.held)
	b.held, b.replies = b.held[:0], b.replies[:0]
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
	b.serving = len(b.conns) > 1
	for i, c := range b.conns {
		if c.hasHeldReply {
			b.sendHeld()
		}
		c.serve(b.reads[i].Input)
	}
	b.serving = false
	b.sendHeld()
	clear(b.conns)
	clear(b.reads)
	b.bytes, b.conns, b.reads = b.bytes[:0], b.conns[:0], b.reads[:0]
	b.loop.yieldInTime()
}
