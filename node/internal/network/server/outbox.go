package server

// A write wakes a client that sleeps, which can cost as much as the write itself.
// So a loop that has many connections to serve sends their replies in bursts,
// and one wake-up does for several. gnet has no hook before it sleeps: the
// waker, rung with the first reply of a burst, bounds the wait.
const (
	maxBurstReplies = 16
	maxBurstBytes   = 64 << 10
	// A burst of fewer replies does not pay for the waker. The next repliesAfterShortBurst go out at once.
	minBurstReplies        = 3
	repliesAfterShortBurst = 64
)

// outbox holds the replies of a loop's next burst, at most one for a connection.
type outbox struct {
	bytes   []byte
	replies []heldReply
	// sinceWake counts the replies that have been held since the waker was last read.
	sinceWake int
	bypass    int // how many more replies are not to be held
}

type heldReply struct {
	conn *conn
	end  int // in bytes
}

// sendSoon is send for a connection that has nothing else to do, and no backlog.
func (c *conn) sendSoon(output []byte) {
	o := &c.loop.outbox
	if o.bypass > 0 || len(output) > maxBurstBytes/minBurstReplies {
		o.bypass = max(o.bypass-1, 0)
		c.send(output)
		return
	}
	o.bytes = append(o.bytes, output...)
	o.replies, c.inOutbox = append(o.replies, heldReply{c, len(o.bytes)}), true
	if o.sinceWake++; o.sinceWake == 1 {
		c.loop.signal()
	}
	if len(o.replies) == maxBurstReplies || len(o.bytes) >= maxBurstBytes {
		o.flush()
	}
}

// flushOutbox comes before anything else is done with a connection, which keeps its replies in order.
func (c *conn) flushOutbox() {
	if c.inOutbox {
		c.loop.outbox.flush()
	}
}

func (o *outbox) wakerRead() {
	if o.sinceWake > 0 && o.sinceWake < minBurstReplies {
		o.bypass = repliesAfterShortBurst
	}
	o.sinceWake = 0
	o.flush()
}

func (o *outbox) flush() {
	start := 0
	for _, reply := range o.replies {
		reply.conn.inOutbox = false
		reply.conn.send(o.bytes[start:reply.end])
		start = reply.end
	}
	clear(o.replies)
	o.bytes, o.replies = o.bytes[:0], o.replies[:0]
}
