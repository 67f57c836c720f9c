package migratecmd

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/transport"
)

const (
	// A connection is kept for the next MIGRATE, as in Redis.
	maxIdle     = 64
	idleTimeout = 10 * time.Second
)

// Targets holds a node's connections to the targets of MIGRATE.
type Targets struct {
	network *transport.Network
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu   sync.Mutex
	idle map[string]*connection // by address
}

type connection struct {
	net.Conn
	replies *resp.Reader
	db      int64
	timeout time.Duration // for each read and write
	expiry  *time.Timer   // while it is idle
	unwatch func() bool
}

// NewTargets returns a Targets, which must be closed.
func NewTargets(network *transport.Network) *Targets {
	ctx, cancel := context.WithCancel(context.Background())
	return &Targets{network: network, ctx: ctx, cancel: cancel, idle: map[string]*connection{}}
}

// Close ends all connections, and waits for the commands that use them.
func (t *Targets) Close() {
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
	t.running.Wait()
}

// Idle returns how many connections are kept for the next MIGRATE.
func (t *Targets) Idle() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.idle)
}

func (t *Targets) addRunning() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx.Err() != nil {
		return false
	}
	t.running.Add(1)
	return true
}

func (t *Targets) dial(addr string, timeout time.Duration) (*connection, error) {
	socket, err := t.network.Dial(t.ctx, transport.Cluster, addr, timeout)
	if err != nil {
		return nil, err
	}
	c := &connection{Conn: socket, db: -1}
	c.replies, c.unwatch = resp.NewReader(c), context.AfterFunc(t.ctx, func() { _ = socket.Close() })
	return c, nil
}

// takeIdle returns the idle connection to addr, or nil.
func (t *Targets) takeIdle(addr string) *connection {
	t.mu.Lock()
	defer t.mu.Unlock()
	c := t.idle[addr]
	delete(t.idle, addr)
	if c == nil || !c.expiry.Stop() {
		return nil
	}
	return c
}

func (t *Targets) keepIdle(addr string, c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.idle[addr] != nil || len(t.idle) == maxIdle {
		c.close()
		return
	}
	t.idle[addr] = c
	c.expiry = time.AfterFunc(idleTimeout, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if c.close(); t.idle[addr] == c {
			delete(t.idle, addr)
		}
	})
}

func (c *connection) close() {
	c.unwatch()
	_ = c.Close()
}

func (c *connection) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.timeout)) // a failure shows in the read
	return c.Conn.Read(p)
}

func (c *connection) Write(p []byte) (written int, err error) {
	const piece = 64 << 10
	for written < len(p) && err == nil {
		_ = c.SetWriteDeadline(time.Now().Add(c.timeout)) // a failure shows in the write
		var n int
		n, err = c.Conn.Write(p[written:min(len(p), written+piece)])
		written += n
	}
	return written, err
}
