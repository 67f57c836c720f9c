package relay

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/pubsub"
)

// Peer is another node that may have subscribers.
type Peer struct {
	ID        string
	Addr      string // its internal IP and client port
	SameShard bool
}

// Options configure a Relay. The functions are called afresh for each connection.
type Options struct {
	NodeID      func() string
	Dial        func(ctx context.Context, addr string) (net.Conn, error)
	Credentials func(peerID string) []resp.Credentials
	// Timeout is how long a peer may take to accept, read or answer.
	Timeout func() time.Duration
	// MaxQueuedBytes bounds the messages that wait for one peer. A larger
	// message is taken when no other waits.
	MaxQueuedBytes int
	Log            *slog.Logger
}

// Relay is the publishing side.
type Relay struct {
	options Options
	started time.Time
	routes  atomic.Pointer[[]route]

	mu      sync.Mutex // orders SetPeers and Close
	closed  bool
	running sync.WaitGroup

	sent, dropped atomic.Int64
}

type route struct {
	*link
	sameShard bool
}

// New returns a relay with no peers.
func New(options Options) *Relay {
	r := &Relay{options: options, started: time.Now()}
	r.routes.Store(new([]route))
	return r
}

// now reads the monotonic clock.
func (r *Relay) now() time.Duration { return time.Since(r.started) }

// SetPeers replaces the peers. Those that stay at the same address keep their links.
func (r *Relay) SetPeers(peers []Peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return
	}
	unused := map[[2]string]*link{}
	for _, route := range *r.routes.Load() {
		unused[[2]string{route.peerID, route.addr}] = route.link
	}
	routes := make([]route, len(peers))
	for i, peer := range peers {
		key := [2]string{peer.ID, peer.Addr}
		l := unused[key]
		if l == nil {
			l = newLink(r, peer)
		}
		delete(unused, key)
		routes[i] = route{l, peer.SameShard}
	}
	r.routes.Store(&routes)
	for _, l := range unused {
		l.close()
	}
}

// Close ends every link, and drops what has not been sent.
func (r *Relay) Close() {
	r.mu.Lock()
	r.closed = true
	for _, route := range *r.routes.Swap(new([]route)) {
		route.close()
	}
	r.mu.Unlock()
	r.running.Wait()
}

// Publish queues a message for each peer that may have a subscriber. It does not
// block. A message for a shard channel stays within the shard.
func (r *Relay) Publish(kind pubsub.Kind, channel, payload []byte) {
	routes := *r.routes.Load()
	if len(routes) == 0 {
		return
	}
	to, now := addressOf(kind, channel), r.now()
	var m *message // shared by the queues, and not made unless one needs it
	for _, route := range routes {
		if kind == pubsub.ShardChannel && !route.sameShard || route.skips(&to, now) {
			continue
		}
		if m == nil {
			m = &message{to: to, published: now, command: encodeMessage(kind, channel, payload)}
		}
		route.enqueue(m)
	}
}

func encodeMessage(kind pubsub.Kind, channel, payload []byte) []byte {
	verb := "PUBLISH"
	if kind == pubsub.ShardChannel {
		verb = "SPUBLISH"
	}
	command := resp.AppendArray(make([]byte, 0, 64+len(channel)+len(payload)), 4)
	command = resp.AppendBulk(resp.AppendBulk(command, "PUBSUBLINK"), verb)
	return resp.AppendBulk(resp.AppendBulk(command, channel), payload)
}

// Stats counts messages, once for each peer.
type Stats struct {
	Sent    int64
	Dropped int64 // because the peer was unreachable or its queue was full
}

// Stats returns the counts since the relay was made.
func (r *Relay) Stats() Stats { return Stats{r.sent.Load(), r.dropped.Load()} }
