package transfer

import (
	"bufio"
	"context"
	"fmt"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/resp"
)

const (
	// stallTimeout is how long a server may neither send nor accept a byte.
	stallTimeout = time.Minute
	bufferBytes  = 64 << 10
)

// conn is a connection that can send requests in batches, and whose errors name the server.
type conn struct {
	addr         string
	socket       resp.StallGuard
	in           *bufio.Reader
	client       *resp.Conn
	stallTimeout time.Duration
	unsent       []byte // a batch, which is flushed before any other request
}

// dial returns a connection that closes when ctx ends.
func dial(ctx context.Context, addr string, via admin.Admin) (*conn, error) {
	socket, err := via.Dial(ctx, addr)
	if err != nil {
		return nil, fmt.Errorf("%s is unreachable: %w", addr, err)
	}
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	c := &conn{addr: addr, stallTimeout: stallTimeout}
	c.socket = resp.StallGuard{Conn: socket, Timeout: func() time.Duration { return c.stallTimeout }}
	c.in = bufio.NewReaderSize(c.socket, bufferBytes)
	c.client = resp.NewConn(c.in, c.socket)
	return c, c.explain(c.client.Login(resp.Credentials{User: via.User, Password: via.Password}))
}

func (c *conn) send(args ...string) error { return c.explain(c.client.Send(args...)) }

// call returns a refusal both as the reply and as an error.
func (c *conn) call(args ...string) (resp.Value, error) {
	reply, err := c.client.Call(args...)
	return reply, c.explain(err)
}

func (c *conn) flush() error {
	_, err := c.socket.Write(c.unsent)
	c.unsent = c.unsent[:0]
	return c.explain(err)
}

// reply is the second half of call, for the named command of a batch.
func (c *conn) reply(name string) (resp.Value, error) {
	reply, err := c.client.Read()
	if err == nil && reply.Kind == resp.Error {
		err = &resp.RefusedError{Command: name, Reply: reply.Text}
	}
	return reply, c.explain(err)
}

func (c *conn) explain(err error) error {
	switch refusal := resp.Refusal(err); {
	case refusal != nil:
		return fmt.Errorf("%s answers %s with: %s", c.addr, refusal.Command, refusal.Reply)
	case err != nil:
		return fmt.Errorf("the connection to %s failed: %w", c.addr, err)
	}
	return nil
}
