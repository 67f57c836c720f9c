package resp

import (
	"net"
	"time"
)

// maxWriteBytes is the most that must go out within one timeout.
const maxWriteBytes = 256 << 10

// StallGuard is a socket on which a transfer may last any time, but fails
// with os.ErrDeadlineExceeded once it has made no progress for Timeout.
type StallGuard struct {
	net.Conn
	Timeout func() time.Duration
}

func (g StallGuard) Read(p []byte) (int, error) {
	_ = g.SetReadDeadline(time.Now().Add(g.Timeout())) // a failure shows in the read
	return g.Conn.Read(p)
}

func (g StallGuard) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		_ = g.SetWriteDeadline(time.Now().Add(g.Timeout())) // a failure shows in the write
		var n int
		n, err = g.Conn.Write(p[written:min(len(p), written+maxWriteBytes)])
		written += n
	}
	return written, err
}
