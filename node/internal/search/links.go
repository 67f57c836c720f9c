package search

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/transport"
)

const (
	dialTimeout = time.Second
	// replyGrace lets a shard's own timeout arrive, which says more than a silence.
	replyGrace   = 250 * time.Millisecond
	maxIdleLinks = 16 // to one node
	maxLinkIdle  = 30 * time.Second
)

// link is a connection to a node's client port, logged in as a member.
type link struct {
	*resp.Conn
	socket net.Conn
	stop   func() bool
	expiry *time.Timer
}

func (l *link) close() {
	l.stop()
	_ = l.socket.Close() // every request has had its reply, or has failed
}

// links holds the idle ones, by node.
type links struct {
	mu   sync.Mutex
	idle map[string][]*link
}

func (p *links) take(id string) *link {
	p.mu.Lock()
	defer p.mu.Unlock()
	idle := p.idle[id]
	if len(idle) == 0 {
		return nil
	}
	l := idle[len(idle)-1]
	p.idle[id] = idle[:len(idle)-1]
	l.expiry.Stop()
	return l
}

func (p *links) put(id string, l *link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle[id]) == maxIdleLinks {
		l.close()
		return
	} else if p.idle == nil {
		p.idle = map[string][]*link{}
	}
	p.idle[id] = append(p.idle[id], l)
	l.expiry = time.AfterFunc(maxLinkIdle, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if i := slices.Index(p.idle[id], l); i >= 0 {
			p.idle[id] = slices.Delete(p.idle[id], i, i+1)
			l.close()
		}
	})
}

func (s *Service) addressOf(node *gossip.Node) string {
	return node.LinkAddr(s.engine.Network.Encrypts(transport.Cluster)).String()
}

func (s *Service) dial(node *gossip.Node) (*link, error) {
	socket, err := s.engine.Network.Dial(s.ctx, transport.Cluster, s.addressOf(node), dialTimeout)
	if err != nil {
		return nil, err
	}
	l := &link{Conn: resp.NewConn(socket, socket), socket: socket, stop: context.AfterFunc(s.ctx, func() { _ = socket.Close() })}
	if err = socket.SetDeadline(time.Now().Add(dialTimeout)); err == nil {
		err = l.Login(s.cluster.Logins(node.ID)...)
	}
	if err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

// call sends a request that may run twice, as an idle link may turn out to be broken.
func (s *Service) call(node *gossip.Node, deadline time.Time, args ...string) (resp.Value, error) {
	if l := s.links.take(node.ID); l != nil {
		if reply, err := s.exchange(node, l, deadline, args); err == nil || reply.Kind == resp.Error || time.Now().After(deadline) {
			return reply, err
		}
	}
	return s.callAfresh(node, deadline, args)
}

// callOnce sends a request that must not run twice.
func (s *Service) callOnce(node *gossip.Node, args ...string) (resp.Value, error) {
	if _, err := s.call(node, time.Now().Add(dialTimeout), "PING"); err != nil {
		return resp.Value{}, err
	}
	deadline := time.Now().Add(defineTimeout)
	if l := s.links.take(node.ID); l != nil {
		return s.exchange(node, l, deadline, args)
	}
	return s.callAfresh(node, deadline, args)
}

func (s *Service) callAfresh(node *gossip.Node, deadline time.Time, args []string) (resp.Value, error) {
	l, err := s.dial(node)
	if err != nil {
		return resp.Value{}, s.unavailable(node, err)
	}
	return s.exchange(node, l, deadline, args)
}

func (s *Service) unavailable(node *gossip.Node, err error) error {
	return unavailableError{fmt.Errorf("node %s: %w", s.addressOf(node), err)}
}

func (s *Service) exchange(node *gossip.Node, l *link, deadline time.Time, args []string) (reply resp.Value, err error) {
	if err = l.socket.SetDeadline(deadline.Add(replyGrace)); err == nil {
		reply, err = l.Call(args...)
	}
	if err != nil && reply.Kind != resp.Error {
		l.close()
		return reply, s.unavailable(node, err)
	}
	code, _, _ := strings.Cut(reply.Text, " ")
	if err != nil && (code == "NOAUTH" || code == "NOPERM") { // the node did not know this one for a member, and may by now
		l.close()
		return reply, s.unavailable(node, engine.Error(reply.Text))
	}
	s.links.put(node.ID, l)
	if err == nil {
		return reply, nil
	}
	refusal := engine.Error(reply.Text)
	if refusal != errStale && slices.Contains([]string{"LOADING", "CLUSTERDOWN", "TRYAGAIN", "MASTERDOWN", "READONLY"}, code) {
		return reply, s.unavailable(node, refusal)
	}
	return reply, refusal
}
