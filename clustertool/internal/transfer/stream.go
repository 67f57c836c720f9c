package transfer

import (
	"bufio"
	"context"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/resp"
)

// Stream is a connection to one node, which a request may turn into a stream of bytes. Its errors name the node.
type Stream struct{ c *conn }

// OpenStream returns a stream that has logged in, and closes when ctx ends.
func OpenStream(ctx context.Context, addr string, via admin.Admin) (Stream, error) {
	c, err := dial(ctx, addr, via)
	return Stream{c}, err
}

// Addr returns the node's address.
func (s Stream) Addr() string { return s.c.addr }

// SetStallTimeout says how long the node may neither send nor accept a byte.
func (s Stream) SetStallTimeout(timeout time.Duration) { s.c.stallTimeout = timeout }

// Call returns a refusal both as the reply and as an error.
func (s Stream) Call(args ...string) (resp.Value, error) { return s.c.call(args...) }

// Send does not wait for a reply.
func (s Stream) Send(args ...string) error { return s.c.send(args...) }

// Reply reads the reply to the named command.
func (s Stream) Reply(name string) (resp.Value, error) { return s.c.reply(name) }

// In returns what the node sends after the last reply.
func (s Stream) In() *bufio.Reader { return s.c.in }

func (s Stream) Write(p []byte) (int, error) {
	n, err := s.c.socket.Write(p)
	return n, s.c.explain(err)
}

// Explain names the node in an error from In.
func (s Stream) Explain(err error) error { return s.c.explain(err) }

// RequestSnapshot asks for a snapshot and nothing after it. Without a cut, it leaves
// In at the first byte. With one it returns once the cut may be made, and AwaitSnapshot does that.
func (s Stream) RequestSnapshot(cut string) error {
	options := []string{"REPLCONF", "rdb-only", "1"}
	if cut != "" {
		options = append(options, "at-cut", cut)
	}
	if _, err := s.c.call(options...); err != nil {
		return err
	}
	_, err := s.c.requestSnapshot("SYNC")
	return err
}

// AwaitSnapshot follows the making of a cut.
func (s Stream) AwaitSnapshot() error {
	_, err := s.c.awaitSnapshot("SYNC")
	return err
}

// Commands asks where the commands of a journal have their keys. It returns none if the node will not tell.
func (s Stream) Commands() (archive.Commands, error) {
	reply, err := s.c.call("COMMAND")
	if isForbidden(reply) {
		err = nil
	}
	return archive.ParseCommands(reply), err
}

// IsForbidden reports whether a node lacks a command, or keeps it from this user.
func IsForbidden(reply resp.Value) bool { return isForbidden(reply) }
