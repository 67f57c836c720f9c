package replication

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

// conn is a connection on which any one read or write gives up after repl-timeout.
type conn struct{ guard resp.StallGuard }

func (s *Service) newConn(socket net.Conn) conn {
	return conn{resp.StallGuard{Conn: socket, Timeout: func() time.Duration { return s.config().ReplTimeout }}}
}

func (c conn) Read(p []byte) (int, error) { return c.explain(c.guard.Read(p)) }

func (c conn) Write(p []byte) (int, error) { return c.explain(c.guard.Write(p)) }

func (c conn) explain(n int, err error) (int, error) {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = fmt.Errorf("no progress for %v (repl-timeout)", c.guard.Timeout())
	}
	return n, err
}

// countingReader and countingWriter add what passes through them to a total.
type countingReader struct {
	io.Reader
	total *atomic.Int64
}

func (r countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.total.Add(int64(n))
	return n, err
}

type countingWriter struct {
	io.Writer
	total *atomic.Int64
}

func (w countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.total.Add(int64(n))
	return n, err
}
