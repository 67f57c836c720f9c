package server

import (
	"errors"
	"io"
	"net"
	"sync/atomic"
	"syscall"

	"github.com/panjf2000/gnet/v2"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// conn is one client's connection.
type conn struct {
	loop    *loop
	worker  connection.Worker
	origin  connection.Origin
	client  *connection.State
	session connection.Session
	woken   atomic.Bool

	// socket is nil once gnet has let go of the connection. fd is then a
	// duplicate that the conn owns, or noFD.
	socket gnet.Conn
	fd     int
	cipher *cipher // nil without TLS

	input     inputBuffer
	backlog   *backlog // replies that the socket had no room for; nil if none
	softClock config.SoftClock

	dialled      bool // by this process: see Attach
	parked       bool
	hasHeldReply bool // in its loop's burst
	inputEnded   bool
	finished     bool // no more requests will run
	closed       bool
	successor    net.Conn // set once a command has taken the connection over
}

const noFD = -1

// newConn runs on an acceptor.
func (l *loop) newConn(origin connection.Origin) *conn {
	l.load.Add(1)
	return &conn{loop: l, worker: l.worker, origin: origin}
}

func (c *conn) open(socket gnet.Conn) {
	c.socket, c.fd, c.origin.FD = socket, socket.Fd(), socket.Fd()
	c.client, c.session = c.worker.Open(c, c.origin)
	c.loop.conns[c] = struct{}{}
	if c.cipher != nil || c.dialled {
		c.Wake() // the handshake may have read the first request, or this side is to speak first
	}
}

// Wake implements connection.Transport.
func (c *conn) Wake() {
	if !c.woken.Swap(true) {
		c.loop.wake(c)
	}
}

// serve makes what progress it can, given the bytes that have just been read.
func (c *conn) serve(fresh []byte) {
	if c.closed {
		return
	}
	if c.cipher != nil {
		fresh = c.decrypt(fresh)
	}
	if c.backlog != nil {
		c.driveBacklog()
	}
	switch {
	case c.client.Killed():
	case c.finished:
	case c.backlog != nil && c.backedUp():
		c.keepInput(fresh)
	default:
		c.run(fresh)
	}
	if c.client.Killed() {
		c.close()
	} else if c.finished && c.backlog == nil && c.successor == nil {
		c.finish()
	}
}

func (c *conn) decrypt(received []byte) []byte {
	plain, err := c.cipher.open(c.loop.plain[:0], received)
	c.loop.plain = plain
	switch {
	case err == nil || c.inputEnded:
	case errors.Is(err, io.EOF):
		c.inputEnded = true
		c.client.EndInput()
	default:
		c.loop.server.options.Log.Debug("closing a client for a TLS error", "addr", c.origin.Addr, "error", err)
		c.client.Kill()
	}
	return plain
}

func (c *conn) run(fresh []byte) {
	input := fresh
	buffered := c.input.len() > 0
	if buffered {
		c.keepInput(fresh)
		c.readRest()
		input = c.input.bytes()
	}
	consumed, output, status := c.session.Serve(input)
	if status != connection.NeedInput || !c.loop.burst.hold(c, output) {
		c.send(output)
	}
	if buffered {
		c.dropInput(consumed)
	} else if consumed < len(fresh) {
		c.keepInput(fresh[consumed:])
	}
	c.parked = status == connection.Parked
	switch status {
	case connection.More:
		c.Wake()
	case connection.NeedInput:
		c.finished = c.inputEnded
	case connection.Finished:
		c.finished = true
	case connection.Parked:
	}
}

// socketClosing is told that gnet is about to close the socket. If the client
// has only stopped sending, it still gets its replies, through a duplicate.
func (c *conn) socketClosing(endOfInput bool) {
	socket := c.socket
	c.socket, c.fd = nil, noFD
	if endOfInput && (c.parked || c.backlog != nil || c.input.len() > 0) {
		if fd, err := socket.Dup(); err == nil {
			c.fd, c.inputEnded = fd, true
			c.client.EndInput()
			c.serve(nil)
			return
		}
	}
	c.close()
}

// finish ends a connection whose replies have all been sent.
func (c *conn) finish() {
	serve := c.client.Successor
	if serve == nil {
		c.close()
		return
	}
	socket, err := c.handOver()
	if err != nil {
		c.loop.server.options.Log.Warn("cannot hand a connection over", "addr", c.origin.Addr, "error", err)
		// serve is called in any case, as it may have something to release.
		socket, _ = net.Pipe()
		_ = socket.Close()
	}
	c.successor = socket
	c.loop.server.offLoop.Go(func() {
		serve(socket)
		c.client.Kill()
	})
}

func (c *conn) handOver() (net.Conn, error) {
	fd, err := dup(c.fd)
	if err != nil {
		return nil, err
	}
	c.releaseSocket()
	socket, err := socketFrom(fd)
	if err != nil {
		return nil, err
	}
	if c.cipher != nil {
		socket, c.cipher = c.cipher.attach(socket), nil
	}
	return withUnread(socket, c.input.bytes()), nil
}

func (c *conn) close() {
	if c.closed {
		return
	}
	c.closed = true
	c.session.Close()
	if c.backlog != nil {
		c.backlog.abandon()
	} else if c.cipher != nil && c.fd != noFD {
		_, _ = syscall.Write(c.fd, c.cipher.closeNotify()) // the connection ends either way
	}
	if c.successor != nil {
		_ = c.successor.Close() // its reader and writer learn of any error
	}
	delete(c.loop.conns, c)
	if !c.dialled {
		c.loop.forget()
	}
	c.releaseSocket()
	c.input, c.backlog = inputBuffer{}, nil
}

// releaseSocket closes the descriptor. An error in that leaves nothing to do.
func (c *conn) releaseSocket() {
	socket, fd := c.socket, c.fd
	c.socket, c.fd = nil, noFD
	if socket != nil {
		_ = socket.EventLoop().Close(socket)
	} else if fd != noFD {
		_ = syscall.Close(fd)
	}
}
