package syncslots

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

// ErrOldPeer is how a node that speaks only version 1 takes any other CLUSTER SYNCSLOTS.
var ErrOldPeer = errors.New("the node runs an older version of slotd")

// Peer is a connection to another member's client port.
type Peer struct {
	*resp.Conn
	Socket net.Conn
}

// NewPeer takes over a socket.
func NewPeer(socket net.Conn) *Peer { return &Peer{resp.NewConn(socket, socket), socket} }

// Close closes the socket.
func (p *Peer) Close() { _ = p.Socket.Close() }

// Authenticate logs in, if there is a password.
func (p *Peer) Authenticate(ctx context.Context, timeout time.Duration, choices ...resp.Credentials) error {
	err := p.within(ctx, timeout, func() error { return p.Login(choices...) })
	if refusal := resp.Refusal(err); refusal != nil {
		return errNoAccess(refusal.Reply)
	}
	return err
}

// Ask returns the words that follow OK in the reply. A timeout of zero is none.
func (p *Peer) Ask(ctx context.Context, timeout time.Duration, request ...string) ([]string, error) {
	var reply resp.Value
	err := p.within(ctx, timeout, func() (err error) {
		reply, err = p.Call(request...)
		return err
	})
	switch {
	case err != nil && resp.Refusal(err) == nil:
		return nil, err
	case IsOK(reply):
		return strings.Fields(reply.Text)[1:], nil
	case strings.HasPrefix(reply.Text, "ERR wrong number of arguments"):
		return nil, ErrOldPeer
	case strings.HasPrefix(reply.Text, "ERR "):
		return nil, fmt.Errorf("it refuses: %.300s", reply.Text)
	}
	return nil, errNoAccess(reply.Text)
}

// within runs an exchange, and closes the socket if that takes too long.
func (p *Peer) within(ctx context.Context, timeout time.Duration, exchange func() error) error {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	defer context.AfterFunc(ctx, p.Close)()
	err := exchange()
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case err != nil && resp.Refusal(err) == nil:
		return fmt.Errorf("lost the connection: %w", err)
	}
	return err
}

func errNoAccess(reply string) error {
	return fmt.Errorf("it refuses: %.300s (the link logs in with masteruser and masterauth, or else requirepass)", reply)
}

// IsOK reports whether a reply is OK, with or without further words.
func IsOK(reply resp.Value) bool {
	first, _, _ := strings.Cut(reply.Text, " ")
	return reply.Kind != resp.Error && first == "OK"
}
