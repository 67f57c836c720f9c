package transfer

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/resp"
)

const (
	// silenceLimit is how long a server may neither send nor accept a byte.
	silenceLimit = time.Minute
	bufferBytes  = 64 << 10
)

// conn is a connection that sends requests in batches.
type conn struct {
	addr   string
	socket patientSocket
	in     *bufio.Reader
	unsent []byte
}

type patientSocket struct{ net.Conn }

func (s patientSocket) Read(p []byte) (int, error) {
	_ = s.SetReadDeadline(time.Now().Add(silenceLimit))
	return s.Conn.Read(p)
}

func (s patientSocket) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		_ = s.SetWriteDeadline(time.Now().Add(silenceLimit))
		var n int
		n, err = s.Conn.Write(p[written:min(len(p), written+bufferBytes)])
		written += n
	}
	return written, err
}

// dial returns a connection that closes when ctx ends.
func dial(ctx context.Context, addr string, via admin.Admin) (*conn, error) {
	socket, err := via.Dial(ctx, addr)
	if err != nil {
		return nil, fmt.Errorf("%s is unreachable: %w", addr, err)
	}
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	c := &conn{addr: addr, socket: patientSocket{socket}}
	c.in = bufio.NewReaderSize(c.socket, bufferBytes)
	if via.Password != "" {
		_, err = c.call("AUTH", via.Password)
	}
	return c, err
}

func (c *conn) flush() error {
	_, err := c.socket.Write(c.unsent)
	c.unsent = c.unsent[:0]
	return c.lost(err)
}

func (c *conn) lost(err error) error {
	if err != nil {
		return fmt.Errorf("the connection to %s failed: %w", c.addr, err)
	}
	return nil
}

func (c *conn) send(args ...string) error {
	c.unsent = resp.AppendCommand(c.unsent, args...)
	return c.flush()
}

// reply reads the answer to the named command. A refusal is both returned and an error.
func (c *conn) reply(name string) (resp.Value, error) {
	reply, err := resp.NewReader(c.in).Read()
	if err == nil && reply.Kind == resp.Error {
		return reply, fmt.Errorf("%s answers %s with: %w", c.addr, name, reply.Err())
	}
	return reply, c.lost(err)
}

func (c *conn) call(args ...string) (resp.Value, error) {
	if err := c.send(args...); err != nil {
		return resp.Value{}, err
	}
	return c.reply(args[0])
}
