package server

import (
	"bytes"
	"io"
	"net"
	"syscall"

	"github.com/slotd/slotd/node/internal/network/buffers"
	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	// maxLeap is how many times the bytes that have arrived a client's claim may reserve.
	maxLeap = 64
	// readBytes is the most that gnet reads at once.
	readBytes = 64 << 10
	// maxDirectReadBytes bounds the time for which one read holds up the loop.
	maxDirectReadBytes = 1 << 20
	// maxUnauthenticatedInputBytes replaces client-query-buffer-limit before AUTH.
	maxUnauthenticatedInputBytes = 1 << 20
)

// inputBuffer holds what has been read and not yet run. A connection has one
// only while that is something.
type inputBuffer struct {
	buf   []byte
	start int
}

func (b *inputBuffer) len() int      { return len(b.buf) - b.start }
func (b *inputBuffer) bytes() []byte { return b.buf[b.start:] }

// append stops short at wanted bytes if that is enough. It at most doubles the
// buffer, unless a request of a size that the pool reuses is well under way.
func (b *inputBuffer) append(pool *buffers.Pool, data []byte, wanted int) {
	needed := b.len() + len(data)
	switch {
	case len(data) <= cap(b.buf)-len(b.buf):
	case needed <= cap(b.buf) && b.len() <= b.start:
		// Sliding down costs no more than the bytes that have been dropped.
		b.buf, b.start = append(b.buf[:0], b.bytes()...), 0
	default:
		size := 2 * needed
		if wanted >= needed && wanted > size/4*3 {
			size = min(size, wanted+readBytes)
		}
		if wanted > size && wanted+readBytes <= buffers.MaxBytes && wanted <= maxLeap*needed {
			size = wanted + readBytes
		}
		next := append(pool.Get(size), b.bytes()...)
		pool.Put(b.buf)
		b.buf, b.start = next, 0
	}
	b.buf = append(b.buf, data...)
}

func (c *conn) keepInput(data []byte) {
	cfg := c.loop.server.options.Config.Get()
	limit := cfg.ClientQueryBufferLimit
	if c.session.NeedsAuth() {
		limit = min(limit, maxUnauthenticatedInputBytes)
	}
	if int64(max(c.input.len()+len(data), c.session.Wanted())) > limit {
		c.session.Drop(connection.InputOverLimit)
		return
	}
	if c.input.buf == nil {
		c.input.buf, c.loop.spareInput = c.loop.spareInput, nil
	}
	c.input.append(c.loop.server.options.Buffers, data, c.session.Wanted())
	c.client.SetInput(c.input.len())
}

// readRest reads what has arrived of a large request straight into the room that
// there is for it, which saves a copy and a poll for each readBytes. An error or
// the end of the input is left for gnet to find.
func (c *conn) readRest() {
	b := &c.input
	room := min(c.session.Wanted()-b.len(), cap(b.buf)-len(b.buf), maxDirectReadBytes)
	if room < readBytes || c.cipher != nil || c.socket == nil || c.client.Killed() {
		return
	}
	if n, _ := syscall.Read(c.fd, b.buf[len(b.buf):len(b.buf)+room]); n > 0 {
		b.buf = b.buf[:len(b.buf)+n]
		c.client.SetInput(b.len())
	}
}

func (c *conn) dropInput(n int) {
	c.input.start += n
	c.client.SetInput(c.input.len())
	if c.input.len() > 0 {
		return
	}
	if c.loop.spareInput == nil && cap(c.input.buf) <= 2*readBytes {
		c.loop.spareInput = c.input.buf[:0]
	} else {
		c.loop.server.options.Buffers.Put(c.input.buf)
	}
	c.input = inputBuffer{}
}

// withUnread returns a connection whose reads start with bytes already taken from it.
func withUnread(socket net.Conn, unread []byte) net.Conn {
	if len(unread) == 0 {
		return socket
	}
	return prefixedConn{socket, io.MultiReader(bytes.NewReader(bytes.Clone(unread)), socket)}
}

type prefixedConn struct {
	net.Conn
	reader io.Reader
}

func (p prefixedConn) Read(buf []byte) (int, error) { return p.reader.Read(buf) }
