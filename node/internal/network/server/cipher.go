package server

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/node/internal/config"
)

const (
	handshakeTimeout = 10 * time.Second
	// maxSealBytes is the most that is encrypted at once, and so on a loop.
	maxSealBytes = 512 << 10
	// maxUnsentBytes bounds what TLS owes a client that keeps asking for new keys.
	maxUnsentBytes = 4 * maxSealBytes
	recordBytes    = 16 << 10
)

// cipher lets an event loop serve a TLS connection like any other. After the
// handshake, which has a goroutine, crypto/tls reads from and writes to memory.
// Input that runs out looks to it like a read that timed out, which it can repeat.
type cipher struct {
	session *tls.Conn
	wire    *wire
}

// wire is what lies under the tls.Conn.
type wire struct {
	net.Conn // the socket, which is used only while attached
	attached bool
	received []byte

	mu     sync.Mutex // the loop reads, which may write, while a backlog is encrypted
	unsent []byte
}

func handshake(ctx context.Context, socket net.Conn, settings *tls.Config) (*cipher, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	w := &wire{Conn: socket, attached: true}
	session := tls.Server(w, settings)
	if err := session.HandshakeContext(ctx); err != nil {
		return nil, err
	}
	w.attached = false
	return &cipher{session, w}, nil
}

// certifiedUsers returns the names that the client's certificate has in a field. The handshake has verified any certificate.
func (c *cipher) certifiedUsers(field config.CertificateUser) (names []string) {
	shown := c.session.ConnectionState().PeerCertificates
	if len(shown) == 0 || field == config.NoCertificateUser {
		return nil
	}
	if field == config.UserInCommonName {
		return []string{shown[0].Subject.CommonName}
	}
	for _, uri := range shown[0].URIs {
		names = append(names, uri.String())
	}
	return names
}

// splitTLS splits a connection from certs.Dial into its socket and, if it uses TLS, its cipher.
func splitTLS(dialled net.Conn) (net.Conn, *cipher) {
	session, ok := dialled.(certs.Abrupt)
	if !ok {
		return dialled, nil
	}
	carrier := session.NetConn().(*certs.Carrier)
	w := &wire{Conn: carrier.Conn}
	carrier.Conn = w
	return w.Conn, &cipher{session.Conn, w}
}

// open appends to plain all that can be decrypted once received has arrived.
func (c *cipher) open(plain, received []byte) ([]byte, error) {
	c.wire.received = received
	for {
		plain = slices.Grow(plain, recordBytes)
		n, err := c.session.Read(plain[len(plain):cap(plain)])
		plain = plain[:len(plain)+n]
		if err != nil {
			c.wire.received = nil
			if errors.Is(err, os.ErrDeadlineExceeded) {
				err = nil
			}
			return plain, err
		}
	}
}

// seal returns the next bytes to send, which end with plain. They are put in buffer.
func (c *cipher) seal(buffer, plain []byte) ([]byte, error) {
	w := c.wire
	w.mu.Lock()
	w.unsent = append(buffer[:0], w.unsent...)
	w.mu.Unlock()
	_, err := c.session.Write(plain)
	return w.takeUnsent(), err
}

// closeNotify returns the bytes that tell the client that nothing was cut off, or what was wrong.
func (c *cipher) closeNotify() []byte {
	_ = c.session.CloseWrite() // a session that has failed has queued its alert
	return c.wire.takeUnsent()
}

// attach makes the session an ordinary connection over socket.
func (c *cipher) attach(socket net.Conn) net.Conn {
	c.wire.Conn, c.wire.attached = socket, true
	return certs.Abrupt{Conn: c.session}
}

func (w *wire) takeUnsent() []byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	unsent := w.unsent
	w.unsent = nil
	return unsent
}

func (w *wire) Read(p []byte) (int, error) {
	switch {
	case w.attached:
		return w.Conn.Read(p)
	case len(w.received) == 0:
		return 0, os.ErrDeadlineExceeded
	}
	n := copy(p, w.received)
	w.received = w.received[n:]
	return n, nil
}

func (w *wire) Write(p []byte) (int, error) {
	if w.attached {
		if unsent := w.takeUnsent(); len(unsent) > 0 {
			if _, err := w.Conn.Write(unsent); err != nil {
				return 0, err
			}
		}
		return w.Conn.Write(p)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.unsent) > maxUnsentBytes {
		return 0, errors.New("the client has asked for too many key updates")
	}
	w.unsent = append(w.unsent, p...)
	return len(p), nil
}
