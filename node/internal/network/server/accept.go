package server

import (
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"time"

	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	acceptRetryDelay = 20 * time.Millisecond
	refusalTimeout   = time.Second
	maxTLSRefusals   = 16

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
				s.options.Log.Warn("cannot accept connections for now", "error", err)
			}
			failing = true
			select {
			case <-s.stopping.Done():
			case <-time.After(acceptRetryDelay):
			}
			continue
		}
		failing = false
		s.admit(socket)
	}
}

func (s *Server) admit(socket net.Conn) {
	cfg, origin := s.options.Config.Get(), originOf(socket)
	local, isTCP := socket.LocalAddr().(*net.TCPAddr)
	origin.TLS = isTCP && local.Port == cfg.TLSPort
	refusal := ""
	if s.clients.Add(1) > min(int64(cfg.MaxClients), s.maxClients) {
		refusal = maxClientsRefusal
	} else if cfg.ProtectedMode && s.options.IsPasswordless() && !origin.Local {
		refusal = protectedModeRefusal
	}
	if refusal != "" {
		s.clients.Add(-1)
		s.options.Traffic.Rejected.Add(1)
		s.refuse(socket, origin.TLS, refusal)
		return
	}
	s.options.Traffic.Accepted.Add(1)
	if tcp, ok := socket.(*net.TCPConn); ok {
		const probes = 3
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{ // fails only on a connection that is already dead
			Enable: cfg.TCPKeepalive > 0, Idle: cfg.TCPKeepalive, Interval: max(cfg.TCPKeepalive/probes, time.Second), Count: probes,
		})
	}
	c := s.quietestLoop().newConn(origin)
	s.accepting.Go(func() {
		if origin.TLS {
			var err error
			if c.cipher, err = handshake(s.stopping, socket, s.options.Network.ServerConfig()); err != nil {
				s.noteFailedHandshake(origin, err)
				c.loop.forget()
				_ = socket.Close()
				return
			}
			c.origin.Users = c.cipher.certifiedUsers(cfg.TLSAuthClientsUser)
		}
		c.loop.enroll(socket, c)
	})
}

// refuse ends a connection. Saying why is a courtesy, which over TLS takes a
// handshake and so is paid to only a few clients at a time.
func (s *Server) refuse(socket net.Conn, overTLS bool, refusal string) {
	tell := func(socket net.Conn) {
		_ = socket.SetDeadline(time.Now().Add(refusalTimeout))
		_, _ = socket.Write([]byte(refusal))
		_ = socket.Close()
	}
	switch {
	case !overTLS:
		tell(socket)
	case s.refusing.Add(1) > maxTLSRefusals:
		s.refusing.Add(-1)
		_ = socket.Close()
	default:
		s.accepting.Go(func() {
			defer s.refusing.Add(-1)
			tell(tls.Server(socket, s.options.Network.ServerConfig()))
		})
	}
}

// noteFailedHandshake warns at most once a second, and not of a probe that only connects.
func (s *Server) noteFailedHandshake(origin connection.Origin, err error) {
	level, second := slog.LevelDebug, time.Now().Unix()
	if !errors.Is(err, io.EOF) && s.stopping.Err() == nil && s.warnedAt.Swap(second) != second {
		level = slog.LevelWarn
	}
	s.options.Log.Log(s.stopping, level, "a client's TLS handshake failed", "addr", origin.Addr, "error", err)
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

func originOf(socket net.Conn) connection.Origin {
	if remote, ok := socket.RemoteAddr().(*net.TCPAddr); ok {
		return connection.Origin{Addr: remote.String(), LocalAddr: socket.LocalAddr().String(), Local: remote.IP.IsLoopback()}
	}
	addr := socket.LocalAddr().String() + ":0"
	return connection.Origin{Addr: addr, LocalAddr: addr, Unix: true, Local: true}
}
