package server

import (
	"bytes"
	"io"
	"net"

	"github.com/slotd/slotd/node/internal/command"
)

const (
	minInputBytes = 1 << 10
	// readBytes is the most that gnet reads at once.
	readBytes = 64 << 10
	// maxStrangerInputBytes replaces client-query-buffer-limit before AUTH.
	maxStrangerInputBytes = 1 << 20
)

// inputBuffer holds what has been read and not yet run. A connection has one
// only while that is something.
type inputBuffer struct {
	buf   []byte
	start int
}

func (b *inputBuffer) len() int      { return len(b.buf) - b.start }
func (b *inputBuffer) bytes() []byte { return b.buf[b.start:] }

// append at most doubles the buffer, and stops short at wanted bytes if that is enough.
func (b *inputBuffer) append(data []byte, wanted int) {
	if needed := b.len() + len(data); len(data) > cap(b.buf)-len(b.buf) {
		next := b.buf[:0]
		// Sliding down costs no more than the bytes that have been dropped.
		if needed > cap(b.buf) || b.len() > b.start {
			size := max(2*needed, minInputBytes)
			if wanted >= needed && wanted > size/4*3 {
				size = min(size, wanted+readBytes)
			}
			next = make([]byte, 0, size)
		}
		next = append(next, b.bytes()...)
		b.buf, b.start = next, 0
	}
	b.buf = append(b.buf, data...)
}

func (c *conn) keepInput(data []byte) {
	cfg := c.loop.server.engine.Config.Get()
	limit := cfg.ClientQueryBufferLimit
	if c.isStranger() {
		limit = min(limit, maxStrangerInputBytes)
	}
	if int64(max(c.input.len()+len(data), c.client.Wanted())) > limit {
		c.client.Drop(command.InputOverLimit)
		return
	}
	if c.input.buf == nil {
		c.input.buf, c.loop.spareInput = c.loop.spareInput, nil
	}
	c.input.append(data, c.client.Wanted())
	c.client.InputBytes.Store(int64(c.input.len()))
}

func (c *conn) dropInput(n int) {
	c.input.start += n
	c.client.InputBytes.Store(int64(c.input.len()))
	if c.input.len() > 0 {
		return
	}
	if size := cap(c.input.buf); size > cap(c.loop.spareInput) && size <= command.MaxKeptBytes {
		c.loop.spareInput = c.input.buf[:0]
	}
	c.input = inputBuffer{}
}

func (c *conn) isStranger() bool {
	return c.client.NeedsAuth()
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
