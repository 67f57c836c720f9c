package memnet

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"
)

const (
	firstEphemeralPort = 32768
	// redialPause is how long a dial waits before it asks a silent machine again.
	redialPause = time.Second
	// keepAlive is how often a stream that Go has dialled probes the other end.
	keepAlive = 15 * time.Second
)

// Endpoint is one process's access to the network. It implements host.Network.
type Endpoint struct {
	network *Network
	addr    netip.Addr

	dead, off bool
	dials     int
	listeners map[uint16]*listener
	mailboxes map[uint16]*mailbox
	conns     []*conn
}

// Attach starts a process at addr, whose machine is on from now. Any earlier one there has ended.
func (n *Network) Attach(addr netip.Addr) *Endpoint {
	n.mu.Lock()
	defer n.mu.Unlock()
	e := &Endpoint{network: n, addr: addr, listeners: map[uint16]*listener{}, mailboxes: map[uint16]*mailbox{}}
	n.latest[addr] = e
	for _, other := range n.latest {
		for _, c := range other.conns {
			if c.port >= firstEphemeralPort && c.peer.endpoint.off && c.peer.endpoint.addr == addr {
				time.AfterFunc(keepAlive, func() { _, _ = c.Write(nil) }) // the answer is a reset
			}
		}
	}
	n.retransmitLocked()
	return e
}

// Kill ends the process. Its machine still sends what was written, closes the streams, and refuses new ones.
func (e *Endpoint) Kill() { e.end(false) }

// PowerOff ends the process and its machine, so that nobody is told.
func (e *Endpoint) PowerOff() { e.end(true) }

func (e *Endpoint) end(off bool) {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	e.dead, e.off = true, e.off || off
	for _, l := range e.listeners {
		l.closeLocked()
	}
	for _, m := range e.mailboxes {
		m.closeLocked()
	}
	for _, c := range slices.Clone(e.conns) {
		c.closeLocked()
	}
}

// Listen implements host.Network.
func (e *Endpoint) Listen(port uint16) (net.Listener, error) {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	if err := e.bindLocked(e.listeners[port] != nil); err != nil {
		return nil, err
	}
	l := &listener{endpoint: e, port: port}
	l.changed.L = &e.network.mu
	e.listeners[port] = l
	return l, nil
}

func (e *Endpoint) bindLocked(taken bool) error {
	switch {
	case e.dead:
		return net.ErrClosed
	case taken:
		return syscall.EADDRINUSE
	}
	return nil
}

// Dial implements host.Network.
func (e *Endpoint) Dial(ctx context.Context, addr string) (net.Conn, error) {
	to, err := netip.ParseAddrPort(addr)
	if err != nil {
		return nil, err
	}
	n := e.network
	n.mu.Lock()
	roundTrip := 2 * n.delay(n.routeLocked(e.addr, to.Addr()).streams)
	n.mu.Unlock()
	for wait := roundTrip; ; wait = redialPause {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, &net.OpError{Op: "dial", Net: "tcp", Addr: net.TCPAddrFromAddrPort(to), Err: ctx.Err()}
		}
		if c, err := e.connect(to); err != nil {
			return nil, &net.OpError{Op: "dial", Net: "tcp", Addr: net.TCPAddrFromAddrPort(to), Err: err}
		} else if c != nil {
			return c, nil
		}
	}
}

// DialNow is one attempt of Dial that takes no time, for a test's own clients.
func (e *Endpoint) DialNow(to netip.AddrPort) (net.Conn, error) {
	c, err := e.connect(to)
	switch {
	case err != nil:
		return nil, err
	case c == nil:
		return nil, syscall.EHOSTUNREACH
	}
	return c, nil
}

// connect returns neither a stream nor an error if there is no answer.
func (e *Endpoint) connect(to netip.AddrPort) (*conn, error) {
	n := e.network
	n.mu.Lock()
	defer n.mu.Unlock()
	if e.dead {
		return nil, net.ErrClosed
	}
	if !n.answersLocked(e.addr, to.Addr()) {
		return nil, nil
	}
	l := n.latest[to.Addr()].listeners[to.Port()]
	if l == nil {
		return nil, syscall.ECONNREFUSED
	}
	e.dials++
	near := e.newConnLocked(uint16(firstEphemeralPort+e.dials%firstEphemeralPort), to.Addr())
	far := l.endpoint.newConnLocked(to.Port(), e.addr)
	near.peer, far.peer = far, near
	l.waiting = append(l.waiting, far)
	l.changed.Signal()
	return near, nil
}

type listener struct {
	endpoint *Endpoint
	port     uint16
	changed  sync.Cond
	waiting  []*conn
	closed   bool
}

func (l *listener) Accept() (net.Conn, error) {
	l.changed.L.Lock()
	defer l.changed.L.Unlock()
	for len(l.waiting) == 0 {
		if l.closed {
			return nil, net.ErrClosed
		}
		l.changed.Wait()
	}
	c := l.waiting[0]
	l.waiting = l.waiting[1:]
	return c, nil
}

func (l *listener) Addr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(l.endpoint.addr, l.port))
}

func (l *listener) Close() error {
	l.changed.L.Lock()
	defer l.changed.L.Unlock()
	l.closeLocked()
	return nil
}

func (l *listener) closeLocked() {
	if l.closed {
		return
	}
	for _, c := range l.waiting {
		c.closeLocked()
	}
	l.closed, l.waiting = true, nil
	delete(l.endpoint.listeners, l.port)
	l.changed.Broadcast()
}
