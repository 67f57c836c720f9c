package relay

import (
	"context"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/resp"
)

const (
	// messageOverhead is what a queued message costs beyond its command.
	messageOverhead = 200
	// batchBytes bounds what an acknowledgement or a renewal waits behind.
	batchBytes = 256 << 10
)

type message struct {
	to        address
	published time.Duration
	command   []byte
}

func (m *message) size() int { return len(m.command) + messageOverhead }

// link is the queue for one peer, and what is known of the peer's interest. It has
// a goroutine and a connection only while messages are being published.
type link struct {
	relay  *Relay
	peerID string
	addr   string
	ctx    context.Context
	cancel context.CancelFunc
	wake   chan struct{} // there may be something to send

	nextWarning time.Duration // belongs to the goroutine

	mu          sync.Mutex
	running     bool
	queue       []*message
	queuedBytes int
	overflowing bool
	lastPublish time.Duration
	follow      followState
}

// followState lasts as long as one connection.
type followState struct {
	interest     *bucketSet // nil until the peer has answered
	agreed       uint64     // the revision, or zero for the first
	trustedUntil time.Duration
	renewing     bool
	renewAsked   time.Duration
	unacked      uint64 // the last change applied, or zero once it is acknowledged
}

func (f *followState) wants(to *address) bool { return f.interest != nil && f.interest.covers(to) }

// renewalDue reports whether a message published at that time finds the lease half spent.
func (f *followState) renewalDue(published time.Duration) bool {
	return !f.renewing && published >= f.trustedUntil-trust/2
}

func newLink(r *Relay, peer Peer) *link {
	l := &link{relay: r, peerID: peer.ID, addr: peer.Addr, wake: make(chan struct{}, 1)}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l
}

func (l *link) signal() { doorbell.Ring(l.wake) }

// close holds the lock so that no goroutine starts after it has returned.
func (l *link) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cancel()
}

// skips reports whether the peer is known to have no subscriber for a message
// published now.
func (l *link) skips(to *address, now time.Duration) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastPublish = max(l.lastPublish, now)
	if l.follow.renewalDue(now) {
		l.signal()
	}
	return now < l.follow.trustedUntil && !l.follow.wants(to)
}

func (l *link) enqueue(m *message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queue) > 0 && l.queuedBytes+m.size() > l.relay.options.MaxQueuedBytes {
		l.relay.dropped.Add(1)
		if !l.overflowing {
			l.overflowing = true
			l.relay.options.Log.Warn("Dropping published messages for a node that is not keeping up", "node", l.peerID, "addr", l.addr)
		}
		return
	}
	l.queue = append(l.queue, m)
	l.queuedBytes += m.size()
	if !l.running && l.ctx.Err() == nil {
		l.running = true
		l.relay.running.Go(l.run)
	}
	l.signal()
}

// nextBatch appends what is ready to be sent. It stops at a message that the peer
// seems not to want but that was published outside the lease: a renewal will tell.
func (l *link) nextBatch(batch []byte) []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	f := &l.follow
	if f.unacked != 0 {
		batch = resp.AppendCommand(batch, "PUBSUBLINK", "ACK", decimal(f.unacked))
		f.unacked = 0
	}
	if f.renewalDue(l.lastPublish) {
		f.renewing, f.renewAsked = true, l.relay.now()
		batch = resp.AppendCommand(batch, "PUBSUBLINK", "RENEW", decimal(uint64(f.renewAsked)))
	}
	taken, sent := 0, int64(0)
	for _, m := range l.queue {
		wanted := f.wants(&m.to)
		if len(batch) >= batchBytes || !wanted && m.published >= f.trustedUntil {
			break
		}
		if wanted {
			batch = append(batch, m.command...)
			sent++
		}
		l.queuedBytes -= m.size()
		taken++
	}
	clear(l.queue[:taken])
	if l.queue = l.queue[taken:]; len(l.queue) == 0 {
		l.overflowing = false
	}
	l.relay.sent.Add(sent)
	return batch
}

// disconnected forgets the peer's interest. If the peer never granted a lease
// it drops the queue too, rather than deliver stale messages much later.
func (l *link) disconnected() (wasReached bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	wasReached = l.follow.trustedUntil != 0
	l.follow = followState{}
	if !wasReached {
		l.relay.dropped.Add(int64(len(l.queue)))
		l.queue, l.queuedBytes = nil, 0
	}
	return wasReached
}

// stopIfIdle reports whether the goroutine should end. The next message starts another.
func (l *link) stopIfIdle() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running = len(l.queue) > 0 && l.ctx.Err() == nil
	return !l.running
}
