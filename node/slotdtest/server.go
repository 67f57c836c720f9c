// Package slotdtest runs slotd inside a Go test: a [Server], or a [Cluster] with replicas.
//
// They listen on free loopback ports, write no files, and stop when the test ends.
// Any failure ends the test, so call the functions from the test's own goroutine.
// Settings are lines of a redis.conf, such as "maxmemory 10mb".
package slotdtest

import (
	"testing"
	"time"

	"github.com/slotd/slotd/internal/host"
)

// Server is a standalone node.
type Server struct {
	node  *node
	clock *host.Clock
}

// Start starts a standalone node.
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	clock := new(host.Clock)
	return &Server{startNode(t, clock, settings), clock}
}

// Addr returns the address for clients, as host:port.
func (s *Server) Addr() string { return s.node.addr() }

// FastForward moves the clock forward, and returns when the keys that this expires are gone.
// TIME and stream IDs follow the clock. The timeouts of blocking commands do not.
func (s *Server) FastForward(by time.Duration) {
	s.node.t.Helper()
	advance(s.node.t, s.clock, by)
	s.node.expireKeys()
}

func advance(t testing.TB, clock *host.Clock, by time.Duration) {
	t.Helper()
	if by < 0 {
		t.Fatalf("slotdtest: the clock cannot go back by %v", -by)
	}
	clock.Advance(by)
}
