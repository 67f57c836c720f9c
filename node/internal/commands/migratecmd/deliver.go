package migratecmd

import (
	"bufio"
	"errors"
	"net"
	"os"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

const (
	errConnecting = engine.Error("IOERR error or timeout connecting to the client")
	errWriting    = engine.Error("IOERR error or timeout writing to target instance")
	errReading    = engine.Error("IOERR error or timeout reading to target instance")
)

// deliver marks the keys that the target takes, and returns the error to reply.
func (t *Targets) deliver(s *migration) error {
	for c := t.takeIdle(s.addr); ; c = nil {
		reused := c != nil
		if !reused {
			var err error
			if c, err = t.dial(s.addr, s.timeout); err != nil {
				return dialFailure(err)
			}
		}
		c.timeout = s.timeout
		x := exchange{migration: s, connection: c}
		cause := x.run()
		if cause == nil {
			t.keepIdle(s.addr, c)
			return x.failure
		}
		c.close()
		// The target may have closed a connection while it was idle.
		if !reused || x.answered || errors.Is(cause, os.ErrDeadlineExceeded) {
			return x.failure
		}
	}
}

// dialFailure follows Redis, which learns that a connection has failed only when it writes to it.
func dialFailure(err error) error {
	if _, unresolved := errors.AsType[*net.DNSError](err); unresolved {
		return errConnecting
	}
	return errWriting
}

// exchange is one attempt at a migration.
type exchange struct {
	*migration
	connection *connection
	answered   bool
	failure    error // what the client is told
}

// run returns an error if the connection is no longer usable.
func (x *exchange) run() error {
	// The keys follow only once these have succeeded, lest they land in the wrong database.
	var preamble [][]string
	if x.credentials != nil {
		preamble = append(preamble, append([]string{"AUTH"}, x.credentials...))
	}
	if x.connection.db != x.db || x.db < 0 {
		preamble = append(preamble, []string{"SELECT", strconv.FormatInt(x.db, 10)})
	}
	for _, request := range preamble {
		if _, err := x.connection.Write(resp.AppendCommand(nil, request...)); err != nil {
			x.failure = errWriting
			return err
		}
		if ok, err := x.readReply(); !ok {
			return err
		}
	}
	x.connection.db = x.db
	// Replies are read between batches, so neither side fills the other's buffers.
	const batch = 1024
	for rest := x.keys; len(rest) > 0; rest = rest[min(batch, len(rest)):] {
		if err := x.restore(rest[:min(batch, len(rest))]); err != nil {
			return err
		}
	}
	return nil
}

func (x *exchange) restore(keys []sentKey) (err error) {
	if err := x.send(keys); err != nil {
		x.failure = errWriting
		return err
	}
	for i := 0; i < len(keys) && err == nil; i++ {
		keys[i].delivered, err = x.readReply()
	}
	return err
}

func (x *exchange) send(keys []sentKey) (err error) {
	name := []byte("RESTORE")
	if x.config.ClusterEnabled {
		name = []byte("RESTORE-ASKING")
	}
	out := bufio.NewWriter(x.connection)
	var payload []byte
	for _, p := range keys {
		if payload, err = x.codecs.AppendPayload(payload[:0], p.value, x.config.RDBCompression); err != nil {
			return err
		}
		args := [][]byte{name, p.name, strconv.AppendInt(nil, p.ttl(), 10), payload}
		if x.replace {
			args = append(args, []byte("REPLACE"))
		}
		if _, err := out.Write(resp.AppendCommand(out.AvailableBuffer(), args...)); err != nil {
			return err
		}
	}
	return out.Flush()
}

func (x *exchange) readReply() (ok bool, _ error) {
	reply, err := x.connection.replies.Read()
	if err != nil {
		x.failure = errReading
		return false, err
	}
	x.answered = true
	if ok = reply.Kind != resp.Error && reply.Text == "OK"; !ok && x.failure == nil {
		x.failure = engine.Errorf("ERR Target instance replied with error: %.1024s", reply.Text)
	}
	return ok, nil
}
