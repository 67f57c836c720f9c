package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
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
	// lacksInfo says that the node has refused CLUSTER INFO, so discovery does not ask again.
	lacksInfo bool
}

// loginError is the error reply of a node that was reached.
type loginError string

func (e loginError) Error() string { return string(e) }

// connect dials a node, logs in, and gives the connection its state.
func (p *Proxy) connect(addr string, as credentials, state poolKey) (*conn, error) {
	c, err := p.dialAndSend(addr, resp.AppendCommand(nil, "HELLO", state.protocol(), "AUTH", as.name, as.password))
	if err == nil && state.db != 0 {
		err = c.require(resp.AppendCommand(nil, "SELECT", strconv.Itoa(state.db)))
	}
	if err == nil && state.readOnly { // if the user may not, the replica redirects its reads
		if _, err = c.exchange(resp.AppendCommand(nil, "READONLY"), 1); err != nil {
			c.close()
		}
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// connectAsItself uses the proxy's own login.
func (p *Proxy) connectAsItself(addr string) (*conn, error) {
	cfg := p.config
	c, err := p.connect(addr, credentials{cmp.Or(cfg.MasterUser, defaultUser), cmp.Or(cfg.MasterAuth, cfg.RequirePass)}, poolKey{})
	if _, refused := errors.AsType[loginError](err); refused {
		err = fmt.Errorf("%w (the proxy logs in with masteruser and masterauth)", err)
	}
	return c, err
}

func (p *Proxy) dialAndSend(addr string, hello []byte) (*conn, error) {
	socket, err := p.engine.Network.Dial(p.ctx, transport.Cluster, addr, answerTimeout)
	if err != nil {
		return nil, err
	}
	c := &conn{ctx: p.ctx, socket: socket, reader: resp.NewReader(socket)}
	if err := c.require(hello); err != nil {
		return nil, err
	}
	return c, nil
}

// require closes the connection unless the request succeeds.
func (c *conn) require(request []byte) error {
	replies, err := c.exchange(request, 1)
	if err == nil && replies[0].Kind == resp.Error {
		err = loginError(explainSelect(replies[0].Text))
	}
	if err != nil {
		c.close()
	}
	return err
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
