package replication

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"
)

// maxWriteBytes is the most that must go out within one timeout.
const maxWriteBytes = 256 << 10

// conn is a connection on which any one read or write gives up after repl-timeout.
type conn struct {
	socket  net.Conn
	service *Service
}

func (c conn) Read(p []byte) (int, error) {
	_ = c.socket.SetReadDeadline(c.deadline()) // a failure shows in the read
	n, err := c.socket.Read(p)
	return n, c.explain(err)
}

func (c conn) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		_ = c.socket.SetWriteDeadline(c.deadline()) // a failure shows in the write
		var n int
		n, err = c.socket.Write(p[written:min(len(p), written+maxWriteBytes)])
		written += n
	}
	return written, c.explain(err)
}

func (c conn) deadline() time.Time { return time.Now().Add(c.service.config().ReplTimeout) }

func (c conn) explain(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("no progress for %v (repl-timeout)", c.service.config().ReplTimeout)
	}
	return err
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
