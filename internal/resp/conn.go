package resp

import (
	"errors"
	"fmt"
	"io"
)

// Conn is a client's connection, on which a goroutine sends a request and
// waits for its reply. Deadlines and closing are left to the owner of the socket.
type Conn struct {
	*Reader
	out io.Writer
}

// NewConn returns a Conn that writes to out and reads from in. If in is a
// *bufio.Reader, the caller can take over the stream after any reply.
func NewConn(in io.Reader, out io.Writer) *Conn { return &Conn{NewReader(in), out} }

// RefusedError is a server's error reply.
type RefusedError struct {
	Command string // the request's first word
	Reply   string
}

func (e *RefusedError) Error() string {
	return fmt.Sprintf("it answers %s with %.200q", e.Command, e.Reply)
}

// Refusal returns the error reply in err's chain, or nil if there is none.
func Refusal(err error) *RefusedError {
	refusal, _ := errors.AsType[*RefusedError](err)
	return refusal
}

// Send writes a request, and does not wait for its reply.
func (c *Conn) Send(args ...string) error {
	_, err := c.out.Write(AppendCommand(nil, args...))
	return err
}

// Call sends a request and reads its reply. An error reply is returned both
// as a Value and as a *RefusedError; any other error has broken the connection.
func (c *Conn) Call(args ...string) (Value, error) {
	if err := c.Send(args...); err != nil {
		return Value{}, err
	}
	reply, err := c.Read()
	if err == nil && reply.Kind == Error {
		err = &RefusedError{Command: args[0], Reply: reply.Text}
	}
	return reply, err
}

// Credentials are what a client logs in with. Without a user, a password is in
// the form that servers before Redis 6 know too. The zero value is no login.
type Credentials struct{ User, Password string }

// Request returns the AUTH request, or nil if there is no password.
func (c Credentials) Request() []string {
	switch {
	case c.Password == "":
		return nil
	case c.User == "":
		return []string{"AUTH", c.Password}
	}
	return []string{"AUTH", c.User, c.Password}
}

// Login authenticates with the first of the credentials that the server takes, and
// otherwise returns the last refusal. Credentials without a password mean going on without a login.
func (c *Conn) Login(choices ...Credentials) (err error) {
	for _, as := range choices {
		if err = nil; as.Request() == nil {
			continue
		}
		if _, err = c.Call(as.Request()...); Refusal(err) == nil {
			break
		}
	}
	return err
}
