package server

import (
	"errors"
	"os"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/slotd/slotd/internal/rawio"
	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	backlogChunkBytes = 64 << 10
	backlogWriteBytes = maxSealBytes // between updates of the count of unsent bytes
	dupRetryDelay     = 20 * time.Millisecond
)

func (c *conn) send(output []byte) { c.write(output, cap(output) > connection.MaxKeptBytes) }

// Queue implements connection.Queuer.
func (c *conn) Queue(piece []byte) {
	if !c.client.Killed() {
		c.write(piece, true)
	}
}

// TrySend implements connection.Queuer. An error shows again at the next write.
func (c *conn) TrySend(parts ...[]byte) int {
	if c.backlog != nil || c.cipher != nil {
		return 0
	}
	n, _ := unix.Writev(c.fd, parts)
	return max(n, 0)
}

// write sends what the socket takes at once, and queues the rest, or a copy unless it may keep it.
func (c *conn) write(output []byte, keep bool) {
	if len(output) == 0 || c.overLimit(len(output)) {
		return
	}
	if c.backlog != nil && c.backlog.add(output, keep) {
		return
	}
	c.backlog = nil
	if c.cipher != nil {
		c.sendSealed(output, keep)
		return
	}
	n, err := sendNow(c.fd, output)
	switch {
	case n == len(output):
	case err == nil || errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR):
		c.backlog = &backlog{client: c.client}
		c.backlog.add(output[max(n, 0):], keep)
		c.driveBacklog()
	default:
		c.client.Kill()
	}
}

// sendSealed is write for a TLS connection without a backlog. It leaves the
// encryption of a large reply to the backlog's writer.
func (c *conn) sendSealed(output []byte, keep bool) {
	if len(output) > maxSealBytes {
		c.backlog = &backlog{client: c.client, cipher: c.cipher}
		c.backlog.add(output, keep)
		c.driveBacklog()
		return
	}
	sealed, err := c.cipher.seal(c.loop.sealed, output)
	c.loop.sealed = sealed
	n := 0
	if err == nil {
		n, err = sendNow(c.fd, sealed)
	}
	switch {
	case err == nil && n == len(sealed):
	case err == nil || errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR):
		c.backlog = &backlog{client: c.client, cipher: c.cipher, sealed: slices.Clone(sealed[max(n, 0):])}
		c.client.AddOutput(len(c.backlog.sealed))
		c.driveBacklog()
	default:
		c.client.Kill()
	}
}

// overLimit applies client-output-buffer-limit to the backlog and more bytes.
func (c *conn) overLimit(more int) bool {
	if c.dialled { // it is no client, and its worker waits for the backlog
		return false
	}
	limit, pending := c.session.OutputLimit(), c.client.OutputBytes.Load()+int64(more)
	wasRunning := c.softClock.Running()
	over := c.softClock.RunsOut(limit, pending) || limit.Hard > 0 && pending > limit.Hard
	if !wasRunning && c.softClock.Running() {
		time.AfterFunc(limit.SoftFor+time.Millisecond, c.Wake)
	}
	if over {
		c.session.Drop(connection.OutputOverLimit)
	}
	return over
}

func (c *conn) backedUp() bool { return c.client.OutputBytes.Load() > c.session.BacklogLimit() }

// driveBacklog starts the backlog's writer, or notes that it has finished.
func (c *conn) driveBacklog() {
	b := c.backlog
	if b.socket != nil {
		if c.overLimit(0); b.isDrained() {
			c.backlog = nil
		}
		return
	}
	fd, err := dup(c.fd)
	if err != nil {
		time.AfterFunc(dupRetryDelay, c.Wake)
		return
	}
	b.socket = os.NewFile(uintptr(fd), "socket")
	c.loop.server.offLoop.Go(func() {
		if b.write() != nil {
			c.client.Kill()
		}
		c.Wake()
	})
}

// sendNow lets the scheduler know only of a write that may take a while.
func sendNow(fd int, data []byte) (int, error) {
	if len(data) > backlogChunkBytes {
		return syscall.Write(fd, data)
	}
	return rawio.Send(fd, data)
}

func dup(fd int) (int, error) { return unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0) }
