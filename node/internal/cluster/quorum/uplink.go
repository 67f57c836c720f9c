package quorum

import (
	"bufio"
	"context"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/transport"
)

// The wait before each new attempt doubles from the first to the last.
const (
	firstRetryDelay = 2 * time.Millisecond
	lastRetryDelay  = 200 * time.Millisecond
)

// uplink keeps a link open to one primary, until it is stopped.
type uplink struct {
	*Service
	self, primary string
	addr          netip.AddrPort
	stop          context.CancelFunc
	link          atomic.Pointer[link] // changes under the Service's lock
}

func (u *uplink) isUp() bool { return u != nil && u.link.Load() != nil }

// connectLocked makes the uplink go to primary, which may be nil.
func (s *Service) connectLocked(primary *gossip.Node) {
	var addr netip.AddrPort
	if primary != nil {
		addr = primary.LinkAddr(s.engine.Network.Encrypts(transport.Replication))
	}
	if u := s.uplink.Load(); u != nil {
		if primary != nil && u.primary == primary.ID && u.addr == addr {
			return
		}
		u.stop()
		s.uplink.Store(nil)
	}
	if primary != nil {
		ctx, stop := context.WithCancel(s.ctx)
		u := &uplink{Service: s, self: s.view.Self.ID, primary: primary.ID, addr: addr, stop: stop}
		s.uplink.Store(u)
		s.running.Go(func() { u.run(ctx) })
	}
}

func (u *uplink) run(ctx context.Context) {
	warned := false
	for delay := firstRetryDelay; ctx.Err() == nil; delay = min(2*delay, lastRetryDelay) {
		started := time.Now()
		err := u.connect(ctx)
		level := slog.LevelDebug
		if !warned && delay == lastRetryDelay && resp.Refusal(err) != nil { // early on, the primary may just be behind
			level, warned = slog.LevelWarn, true
		}
		u.engine.Log.Log(ctx, level, "the quorum link to the primary is down", "primary", u.addr, "cause", err)
		if time.Since(started) > time.Second {
			delay, warned = firstRetryDelay, false
		}
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
	}
}

func (u *uplink) connect(ctx context.Context) error {
	cfg := u.engine.Config.Get()
	timeout := max(cfg.ClusterNodeTimeout, time.Second)
	socket, err := u.engine.Network.Dial(ctx, transport.Replication, u.addr.String(), timeout)
	if err != nil {
		return err
	}
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	_ = socket.SetDeadline(time.Now().Add(timeout)) // a failure shows in the write
	in := bufio.NewReaderSize(socket, maxMessageBytes)
	primary := resp.NewConn(in, socket)
	if err := primary.Login(u.key.Login(u.agent.View(), u.primary), cfg.PeerLogin()); err != nil {
		return err
	}
	if _, err := primary.Call("CLUSTER", "QUORUMLINK", linkVersion, u.primary, u.self); err != nil {
		return err
	}
	l := u.newLink(ctx, u.primary, true, socket)
	u.step(func() { u.link.Store(l) })
	defer u.step(func() { u.link.Store(nil) })
	return l.serve(in)
}
