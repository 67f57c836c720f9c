package nodetest

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
)

// patience bounds each read and write, so that a missing reply fails the test rather than hangs it.
const patience = time.Minute

// Conn is a client of any server that speaks RESP. It closes when its test
// ends. A failure of the connection is reported to the test, and reads as an
// error reply, so a Conn may be used on any one goroutine.
type Conn struct {
	net.Conn
	t       testing.TB
	replies *resp.Reader
}

// Dial opens a connection.
func Dial(t testing.TB, network, address string) *Conn {
	t.Helper()
	socket, err := net.Dial(network, address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	return Over(t, socket)
}

// Over returns a client that uses a connection of the caller's making.
func Over(t testing.TB, socket net.Conn) *Conn { return &Conn{socket, t, resp.NewReader(socket)} }

// Send sends a command without waiting for its reply.
func (c *Conn) Send(args ...string) {
	c.t.Helper()
	c.SendRaw(resp.AppendCommand(nil, args...))
}

// SendRaw sends bytes as they are.
func (c *Conn) SendRaw(data []byte) {
	c.t.Helper()
	_ = c.SetWriteDeadline(time.Now().Add(patience)) // a failure shows in the write
	if _, err := c.Write(data); err != nil {
		c.t.Errorf("sending %.60q: %v", data, err)
	}
}

// TryReceive reads a reply from a connection that may have ended.
func (c *Conn) TryReceive() (resp.Value, error) {
	_ = c.SetReadDeadline(time.Now().Add(patience)) // a failure shows in the read
	return c.replies.Read()
}

// Receive reads a reply.
func (c *Conn) Receive() resp.Value {
	c.t.Helper()
	reply, err := c.TryReceive()
	if err != nil {
		c.t.Errorf("reading a reply: %v", err)
		return resp.Value{Kind: resp.Error, Text: err.Error()}
	}
	return reply
}

// Do sends a command and returns its reply.
func (c *Conn) Do(args ...string) resp.Value {
	c.t.Helper()
	c.Send(args...)
	return c.Receive()
}

// Expect sends a command, whose words are separated by spaces, and checks its
// reply as resp.Value.String shows it.
func (c *Conn) Expect(command, want string) {
	c.t.Helper()
	if got := c.Do(strings.Fields(command)...).String(); got != want {
		c.t.Errorf("%s: got %.200s, want %.200s", command, got, want)
	}
}

// Await repeats a command until its reply contains want.
func (c *Conn) Await(command, want string) {
	c.t.Helper()
	testproc.Eventually(c.t, func() error {
		if got := c.Do(strings.Fields(command)...).String(); !strings.Contains(got, want) {
			return fmt.Errorf("%s: got %.2000s, want %s", command, got, want)
		}
		return nil
	})
}
