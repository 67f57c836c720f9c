package bus

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
)

// stream is a connection that counts what it sends and closes with the
// transport.
type stream struct {
	net.Conn
	bytesSent *atomic.Uint64
	release   func()
}

// track wraps conn. onClose runs once, when the stream is closed.
func (t *transport) track(conn net.Conn, onClose func()) *stream {
	stop := context.AfterFunc(t.closed, func() { _ = conn.Close() })
	return &stream{Conn: conn, bytesSent: &t.bytesSent, release: sync.OnceFunc(func() {
		stop()
		onClose()
	})}
}

func (s *stream) Write(data []byte) (int, error) {
	n, err := s.Conn.Write(data)
	s.bytesSent.Add(uint64(n))
	return n, err
}

func (s *stream) Close() error {
	s.release()
	return s.Conn.Close()
}
