package server_test

import (
	"crypto/tls"
	"net"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// bufferedSocket holds writes back until the next read.
type bufferedSocket struct {
	net.Conn
	held []byte
}

func (s *bufferedSocket) Write(p []byte) (int, error) {
	s.held = append(s.held, p...)
	return len(p), nil
}

func (s *bufferedSocket) Read(p []byte) (int, error) {
	_, err := s.Conn.Write(s.held)
	if s.held = nil; err != nil {
		return 0, err
	}
	return s.Conn.Read(p)
}

// choppedSocket sends a byte at a time, and damages one when told to.
type choppedSocket struct {
	net.Conn
	damage bool
}

func (s *choppedSocket) Write(p []byte) (int, error) {
	for i, b := range p {
		if s.damage && i == len(p)-1 {
			b++
		}
		if _, err := s.Conn.Write([]byte{b}); err != nil {
			return i, err
		}
	}
	return len(p), nil
}

func TestRecordsMayArriveInAnyPieces(t *testing.T) {
	files := nodetest.Certificates(t)
	n := nodetest.Start(t, nodetest.OnlyTLS(files)...)
	over := func(socket net.Conn) *nodetest.Conn {
		return nodetest.Over(t, tls.Client(socket, nodetest.ClientConfig(t, files)))
	}
	over(&bufferedSocket{Conn: nodetest.Dial(t, "tcp", n.Addr()).Conn}).Expect("ECHO with-the-handshake", `"with-the-handshake"`)

	socket := &choppedSocket{Conn: nodetest.Dial(t, "tcp", n.Addr()).Conn}
	c, value := over(socket), strings.Repeat("v", 150)
	c.Expect("SET k "+value, "OK")
	socket.damage = true
	c.Send("DEL", "k")
	expectClosed(t, c)
	n.Dial().Expect("STRLEN k", "150")
}

func TestOnlyAFinishedHandshakeMakesAClient(t *testing.T) {
	n := nodetest.Start(t, nodetest.OnlyTLS(nodetest.Certificates(t), "--maxclients", "3")...)
	nodetest.Dial(t, "tcp", n.Addr()) // says nothing, and must not hold up others or the node's end
	for range 5 {
		plain := nodetest.Dial(t, "tcp", n.Addr())
		plain.Send("SET", "k", "v")
		expectClosed(t, plain)
	}
	n.Dial().Expect("GET k", "nil")
	if clients := len(n.Engine.Clients()); clients != 1 {
		t.Errorf("there are %d clients", clients)
	}
}

func TestRepliesOfEverySizeStayInOrderOverTLS(t *testing.T) {
	c := nodetest.Start(t, nodetest.OnlyTLS(nodetest.Certificates(t))...).Dial()
	sizes := map[string]int{"small": 10, "record": 16 << 10, "medium": 400 << 10, "large": 5 << 20}
	for key, size := range sizes {
		c.Do("SET", key, strings.Repeat(key[:1], size))
	}
	keys := strings.Fields(strings.Repeat("medium medium record small ", 20) + "large small large record")
	for _, key := range keys {
		c.Send("GET", key)
	}
	for i, key := range keys {
		if got := c.Receive().Text; got != strings.Repeat(key[:1], sizes[key]) {
			t.Fatalf("reply %d has %d bytes, and is not %s", i, len(got), key)
		}
	}
	c.Await("CLIENT INFO", " omem=0 ")
}
