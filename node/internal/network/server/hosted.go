package server

import (
	"context"
	"errors"
	"math"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// A given host's connections have no descriptors for gnet to poll. Each has a
// goroutine instead, and they take turns with one worker, as on one event loop.
// Limits on clients and their output do not apply.

// ListenOn is Listen on the given host.
func ListenOn(on *host.Host, cfg *config.Config) (*Server, error) {
	if !on.HasNetwork() {
		return Listen(cfg)
	}
	if cfg.UsesTLS() || cfg.UnixSocket != "" || cfg.HTTPPort != 0 || cfg.Sentinel || cfg.IsProxy() {
		return nil, errors.New("a node on a given host serves data on its plain port only")
	}
	listener, err := on.Network.Listen(uint16(cfg.Port))
	if err != nil {
		return nil, err
	}
	s := &Server{listeners: []net.Listener{listener}, maxClients: math.MaxInt32, turns: make(chan connection.Worker, 1)}
	s.stopping, s.stop = context.WithCancel(context.Background())
	return s, nil
}

func (s *Server) serveHosted(worker connection.Worker) {
	s.turns <- worker
	s.accepting.Go(func() {
		var conns sync.WaitGroup
		for {
			socket, err := s.listeners[0].Accept()
			if err != nil {
				break
			}
			c := &hostedConn{server: s, socket: socket, woken: make(chan struct{}, 1)}
			conns.Go(c.run)
		}
		conns.Wait()
		worker.Close()
	})
}

type hostedConn struct {
	server  *Server
	socket  net.Conn
	client  *connection.State
	session connection.Session
	input   []byte
	woken   chan struct{}

	mu      sync.Mutex
	reading bool
}

// Wake implements connection.Transport.
func (c *hostedConn) Wake() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if doorbell.Ring(c.woken); c.reading {
		_ = c.socket.SetReadDeadline(time.Now()) // a socket that refuses has ended the read already
	}
}

func (c *hostedConn) run() {
	s := c.server
	s.clients.Add(1)
	defer s.clients.Add(-1)
	c.takeTurn(func(w connection.Worker) { c.client, c.session = w.Open(c, originOf(c.socket)) })
	defer c.takeTurn(func(connection.Worker) { c.session.Close() })
	defer c.socket.Close()
	defer context.AfterFunc(s.stopping, c.client.Kill)()
	for status := connection.NeedInput; status != connection.Finished; status = c.serve() {
		if status != connection.More && c.read() != nil || c.client.Killed() {
			return
		}
	}
	if serve := c.client.Successor; serve != nil {
		s.offLoop.Go(func() {
			serve(withUnread(c.socket, c.input))
			c.client.Kill()
		})
		for !c.client.Killed() {
			<-c.woken
		}
	}
}

func (c *hostedConn) takeTurn(work func(connection.Worker)) {
	worker := <-c.server.turns
	work(worker)
	c.server.turns <- worker
}

func (c *hostedConn) serve() (status connection.Status) {
	c.takeTurn(func(connection.Worker) {
		var consumed int
		var output []byte
		consumed, output, status = c.session.Serve(c.input)
		c.input = slices.Delete(c.input, 0, consumed)
		if len(output) == 0 {
			return
		}
		if _, err := c.socket.Write(output); err != nil {
			c.client.Kill()
		}
	})
	return status
}

// read waits for input or a Wake.
func (c *hostedConn) read() error {
	const leastRoom = 1 << 10
	c.setReading(true)
	defer c.setReading(false)
	select {
	case <-c.woken:
		return nil
	default:
	}
	c.input = slices.Grow(c.input, leastRoom)
	n, err := c.socket.Read(c.input[len(c.input):cap(c.input)])
	if c.input = c.input[:len(c.input)+n]; errors.Is(err, os.ErrDeadlineExceeded) {
		<-c.woken
		return nil
	}
	return err
}

func (c *hostedConn) setReading(reading bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reading = reading
	_ = c.socket.SetReadDeadline(time.Time{}) // a failure shows in the next read
}
