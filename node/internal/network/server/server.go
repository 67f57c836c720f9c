// Package server carries bytes between sockets and the workers that run requests.
//
// It accepts on listeners of its own and hands each connection to one of its
// gnet event loops, because gnet's acceptor stops for good when descriptors run
// out. gnet does the polling and the reading. Buffering and writing are done
// here, as limits, back-pressure and half-closed connections all need to know
// what has been sent. TLS is a step on the way in and on the way out; see cipher.
package server

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/network/buffers"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/network/transport"
)

// maxStartWait is how long the first clients wait for a start, rather than be told that the node is loading.
const maxStartWait = 500 * time.Millisecond

// Options are what a server needs to serve.
type Options struct {
	Config  *config.Live
	Log     *slog.Logger
	Network *transport.Network // for its certificates
	Buffers *buffers.Pool
	Traffic *connection.Traffic
	// IsPasswordless reports whether a client can run commands without logging in, for protected mode.
	IsPasswordless func() bool

	Loops int
	// NewWorker returns the worker of an event loop.
	NewWorker func(loop int) connection.Worker
}

// Server serves clients on a node's listeners.
type Server struct {
	options   Options
	listeners []net.Listener
	loops     []*loop
	turns     chan connection.Worker // in place of loops on a given host
	clients   atomic.Int64
	// maxClients is the most that the limit on descriptors allows.
	maxClients int64
	refusing   atomic.Int64 // TLS clients that are being told why they are refused
	warnedAt   atomic.Int64 // the Unix time of the last warning about a handshake

	accepting sync.WaitGroup // acceptors, and connections on their way to a loop
	offLoop   sync.WaitGroup // goroutines that write to or have taken over a connection
	admitting chan struct{}  // nil on a given host
	stopping  context.Context
	stop      context.CancelFunc
}

// Listen binds the addresses in cfg. Clients wait in the kernel until Serve.
func Listen(cfg *config.Config) (*Server, error) {
	listeners, err := listenAll(cfg)
	if err != nil {
		return nil, err
	}
	s := &Server{listeners: listeners, maxClients: clientsWithinDescriptorLimit(), admitting: make(chan struct{})}
	s.stopping, s.stop = context.WithCancel(context.Background())
	return s, nil
}

// Serve starts the event loops. Clients go on waiting until Admit, or for maxStartWait.
func (s *Server) Serve(o Options) error {
	s.options = o
	if wanted := o.Config.Get().MaxClients; int64(wanted) > s.maxClients {
		o.Log.Warn("the limit on open files allows fewer clients than maxclients; raise it with ulimit -n",
			"maxclients", wanted, "allowed", s.maxClients)
	}
	if s.turns != nil {
		s.serveHosted(o.NewWorker(0))
		return nil
	}
	for i := range o.Loops {
		l, err := startLoop(s, o.NewWorker(i))
		if err != nil {
			return fmt.Errorf("cannot start an event loop: %w", err)
		}
		s.loops = append(s.loops, l)
	}
	for _, listener := range s.listeners {
		s.accepting.Go(func() {
			select {
			case <-s.admitting:
			case <-s.stopping.Done():
			case <-time.After(maxStartWait):
			}
			s.accept(listener)
		})
	}
	return nil
}

// Admit lets clients in, once the node has loaded its files.
func (s *Server) Admit() {
	if s.admitting != nil {
		close(s.admitting)
	}
}

// Addrs returns the addresses that the server listens on.
func (s *Server) Addrs() []net.Addr {
	addrs := make([]net.Addr, len(s.listeners))
	for i, listener := range s.listeners {
		addrs[i] = listener.Addr()
	}
	return addrs
}

// Clients returns the number of open connections.
func (s *Server) Clients() int64 { return s.clients.Load() }

// IsFull reports whether the next connection would be refused for their number.
func (s *Server) IsFull() bool {
	return s.clients.Load() >= min(int64(s.options.Config.Get().MaxClients), s.maxClients)
}

// Loops returns the number of event loops.
func (s *Server) Loops() int { return len(s.loops) }

// Close stops listening, closes every connection and waits for the loops to end.
func (s *Server) Close() {
	s.stop()
	closeAll(s.listeners)
	s.accepting.Wait()
	for _, l := range s.loops {
		l.stop()
	}
	s.offLoop.Wait()
}

// Attach has a loop carry a connection that this process dialled, with or
// without TLS. It has a worker of its own, which is first served without input,
// and does not count as a client. Unless Attach fails, the session's Close
// follows in the end. Attach must not be called on a loop, or once Close has been.
func (s *Server) Attach(socket net.Conn, loop int, worker connection.Worker) error {
	c := &conn{loop: s.loops[loop], worker: worker, origin: originOf(socket), dialled: true}
	socket, c.cipher = splitTLS(socket)
	_, err := c.loop.gnet.EnrollContext(socket, c)
	return err
}
