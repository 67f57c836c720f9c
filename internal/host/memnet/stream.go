package memnet

import (
	"bytes"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"
)

// conn is one end of a stream.
type conn struct {
	endpoint *Endpoint
	port     uint16
	peer     *conn
	route    *route // to the peer

	// outgoing is on its way, in order. While there is any, a delivery is planned or stalled.
	outgoing []segment

	changed  sync.Cond
	arrived  bytes.Buffer
	ended    error // what a read returns once all that has arrived is read
	deadline time.Time
	closed   bool
}

// A segment carries data, or else the end of the stream: io.EOF or a reset.
type segment struct {
	due  time.Time
	data []byte
	end  error
}

func (e *Endpoint) newConnLocked(port uint16, to netip.Addr) *conn {
	c := &conn{endpoint: e, port: port, route: e.network.routeLocked(e.addr, to)}
	c.changed.L = &e.network.mu
	e.conns = append(e.conns, c)
	return c
}

func (c *conn) Read(p []byte) (int, error) {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	for {
		switch {
		case c.closed:
			return 0, net.ErrClosed
		case c.arrived.Len() > 0:
			return c.arrived.Read(p)
		case c.ended != nil:
			return 0, c.ended
		case c.deadline.IsZero():
			c.changed.Wait()
		case !time.Now().Before(c.deadline):
			return 0, os.ErrDeadlineExceeded
		default:
			alarm := time.AfterFunc(time.Until(c.deadline), c.wake)
			c.changed.Wait()
			alarm.Stop()
		}
	}
}

func (c *conn) wake() {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	c.changed.Broadcast()
}

func (c *conn) Write(p []byte) (int, error) {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	switch {
	case c.closed:
		return 0, net.ErrClosed
	case c.ended == syscall.ECONNRESET: //nolint:errorlint // it is never wrapped
		return 0, syscall.EPIPE
	}
	c.sendLocked(segment{data: bytes.Clone(p)})
	return len(p), nil
}

func (c *conn) sendLocked(s segment) {
	delay := c.endpoint.network.delay(c.route.streams)
	s.due = time.Now().Add(delay)
	if c.outgoing = append(c.outgoing, s); len(c.outgoing) == 1 {
		time.AfterFunc(delay, c.deliver)
	}
}

func (c *conn) deliver() {
	n, peer := c.endpoint.network, c.peer
	n.mu.Lock()
	defer n.mu.Unlock()
	for ; len(c.outgoing) > 0; c.outgoing = c.outgoing[1:] {
		switch s := c.outgoing[0]; {
		case c.endpoint.off:
		case time.Now().Before(s.due):
			time.AfterFunc(time.Until(s.due), c.deliver)
			return
		case !n.answersLocked(c.endpoint.addr, peer.endpoint.addr):
			n.stalled = append(n.stalled, c)
			return
		case !peer.closed:
			peer.arrived.Write(s.data)
			if peer.ended == nil {
				peer.ended = s.end
			}
			peer.changed.Broadcast()
		case s.end == nil:
			// What the peer had yet to deliver is dropped, as a reset does.
			c.ended = syscall.ECONNRESET
			c.changed.Broadcast()
			c.outgoing = nil
			for i := range peer.outgoing {
				peer.outgoing[i].data = nil
			}
			return
		}
	}
}

func (c *conn) Close() error {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	c.closeLocked()
	return nil
}

func (c *conn) closeLocked() {
	if c.closed {
		return
	}
	c.closed = true
	c.endpoint.conns = slices.DeleteFunc(c.endpoint.conns, func(other *conn) bool { return other == c })
	c.sendLocked(segment{end: io.EOF})
	c.changed.Broadcast()
}

func (c *conn) SetReadDeadline(t time.Time) error {
	c.changed.L.Lock()
	defer c.changed.L.Unlock()
	c.deadline = t
	c.changed.Broadcast()
	return nil
}

// SetWriteDeadline has nothing to do, as a write never waits.
func (c *conn) SetWriteDeadline(time.Time) error { return nil }
func (c *conn) SetDeadline(t time.Time) error    { return c.SetReadDeadline(t) }
func (c *conn) RemoteAddr() net.Addr             { return c.peer.LocalAddr() }

func (c *conn) LocalAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.endpoint.addr, c.port))
}
