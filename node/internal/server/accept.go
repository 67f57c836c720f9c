package server

import (
	"errors"
	"net"
	"time"

	"github.com/slotd/slotd/node/internal/command"
)

const (
	acceptRetryDelay = 20 * time.Millisecond
	refusalTimeout   = time.Second

	protectedModeRefusal = "-DENIED Redis is running in protected mode: no password is set, so only the " +
		"loopback interface and the Unix socket may connect. Set requirepass or, on a network that you " +
		"trust, set protected-mode to no.\r\n"
	maxClientsRefusal = "-ERR max number of clients reached\r\n"
)

func (s *Server) accept(listener net.Listener) {
	failing := false
	for {
		socket, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Usually descriptors have run out. The client waits in the kernel's queue.
			if !failing {
				s.engine.Log.Warn("cannot accept connections for now", "error", err)
			}
			failing = true
			select {
			case <-s.stopping:
			case <-time.After(acceptRetryDelay):
			}
			continue
		}
		failing = false
		s.admit(socket)
	}
}

func (s *Server) admit(socket net.Conn) {
	cfg, origin := s.engine.Config.Get(), originOf(socket)
	refusal := ""
	if s.clients.Add(1) > min(int64(cfg.MaxClients), s.maxClients) {
		refusal = maxClientsRefusal
	} else if cfg.ProtectedMode && cfg.RequirePass == "" && !origin.Local {
		refusal = protectedModeRefusal
	}
	if refusal != "" {
		s.clients.Add(-1)
		s.engine.Traffic.Rejected.Add(1)
		// The refusal is a courtesy: the connection ends whether or not it arrives.
		_ = socket.SetWriteDeadline(time.Now().Add(refusalTimeout))
		_, _ = socket.Write([]byte(refusal))
		_ = socket.Close()
		return
	}
	s.engine.Traffic.Accepted.Add(1)
	if tcp, ok := socket.(*net.TCPConn); ok {
		const probes = 3
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{ // fails only on a connection that is already dead
			Enable: cfg.TCPKeepalive > 0, Idle: cfg.TCPKeepalive, Interval: max(cfg.TCPKeepalive/probes, time.Second), Count: probes,
		})
	}
	c := s.quietestLoop().newConn(origin)
	s.accepting.Go(func() { c.loop.enroll(socket, c) })
}

func (s *Server) quietestLoop() *loop {
	quietest := s.loops[0]
	for _, l := range s.loops[1:] {
		if l.load.Load() < quietest.load.Load() {
			quietest = l
		}
	}
	return quietest
}

func originOf(socket net.Conn) command.Origin {
	if remote, ok := socket.RemoteAddr().(*net.TCPAddr); ok {
		return command.Origin{Addr: remote.String(), LocalAddr: socket.LocalAddr().String(), Local: remote.IP.IsLoopback()}
	}
	addr := socket.LocalAddr().String() + ":0"
	return command.Origin{Addr: addr, LocalAddr: addr, Unix: true, Local: true}
}
