package proxy

import (
	"context"
	"net"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/transport"
)

// answerTimeout bounds a dial, a login and a fetch of the topology.
const answerTimeout = 2 * time.Second

// conn is a connection to a node that a goroutine waits on.
type conn struct {
	ctx    context.Context
	socket net.Conn
	reader *resp.Reader
}

// loginError is the error reply of a node that was reached.
type loginError string

func (e loginError) Error() string { return string(e) }

// connect dials a node and logs in.
func (p *Proxy) connect(addr string, as credentials, resp3 bool) (*conn, error) {
	protocol := "2"
	if resp3 {
		protocol = "3"
	}
	return p.dialAndSend(addr, resp.AppendCommand(nil, "HELLO", protocol, "AUTH", as.name, as.password))
}

func (p *Proxy) dialAndSend(addr string, hello []byte) (*conn, error) {
	socket, err := p.engine.Network.Dial(p.ctx, transport.Cluster, addr, answerTimeout)
	if err != nil {
		return nil, err
	}
	c := &conn{ctx: p.ctx, socket: socket, reader: resp.NewReader(socket)}
	replies, err := c.exchange(hello, 1)
	if err == nil && replies[0].Kind == resp.Error {
		err = loginError(replies[0].Text)
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *conn) exchange(requests []byte, count int) (replies []resp.Value, err error) {
	defer context.AfterFunc(c.ctx, c.close)()
	if err := c.socket.SetDeadline(time.Now().Add(answerTimeout)); err != nil {
		return nil, err
	}
	if _, err := c.socket.Write(requests); err != nil {
		return nil, err
	}
	replies = make([]resp.Value, count)
	for i := range replies {
		if replies[i], err = c.reader.Read(); err != nil {
			return nil, err
		}
	}
	return replies, c.socket.SetDeadline(time.Time{})
}

func (c *conn) close() { _ = c.socket.Close() } // nothing in it is waiting to be sent
