package moves

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/transport"
)

// errOldPeer is how a node that speaks only version 1 takes any other CLUSTER SYNCSLOTS.
var errOldPeer = errors.New("the node runs an older version of slotd")

// peer is a connection to another member's client port.
type peer struct {
	socket  net.Conn
	replies *resp.Reader
}

// dial connects and logs in.
func (s *Service) dial(ctx context.Context, n *gossip.Node) (*peer, error) {
	cfg := s.engine.Config.Get()
	socket, err := s.engine.Network.Dial(ctx, transport.Cluster, n.LinkAddr(cfg.TLSCluster).String(), cfg.ReplTimeout)
	if err != nil {
		return nil, err
	}
	p := &peer{socket, resp.NewReader(socket)}
	if login := cfg.PeerLogin().Request(); login != nil {
		if _, err := p.ask(ctx, cfg.ReplTimeout, login...); err != nil {
			p.close()
			return nil, err
		}
	}
	return p, nil
}

func (p *peer) close() { _ = p.socket.Close() }

// ask returns the words that follow OK in the reply. A timeout of zero is none.
func (p *peer) ask(ctx context.Context, timeout time.Duration, request ...string) ([]string, error) {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	defer context.AfterFunc(ctx, p.close)()
	_, err := p.socket.Write(resp.AppendCommand(nil, request...))
	var reply resp.Value
	if err == nil {
		reply, err = p.replies.Read()
	}
	switch words := strings.Fields(reply.Text); {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil:
		return nil, fmt.Errorf("lost the connection: %w", err)
	case isOK(reply):
		return words[1:], nil
	case strings.HasPrefix(reply.Text, "ERR wrong number of arguments"):
		return nil, errOldPeer
	case strings.HasPrefix(reply.Text, "ERR ") && request[0] != "AUTH":
		return nil, fmt.Errorf("it refuses: %.300s", reply.Text)
	}
	return nil, fmt.Errorf("it refuses: %.300s (the link logs in with masteruser and masterauth, or else requirepass)", reply.Text)
}

func isOK(reply resp.Value) bool {
	first, _, _ := strings.Cut(reply.Text, " ")
	return reply.Kind != resp.Error && first == "OK"
}
