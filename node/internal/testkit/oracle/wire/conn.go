package wire

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	// Patience is how long a server may take before it counts as stuck.
	Patience = 10 * time.Second

	maxDepth      = 32
	maxBulkLength = 512 << 20
)

// Conn is a connection to a server under comparison.
type Conn struct {
	socket net.Conn
	reader *bufio.Reader
}

// Dial connects to addr and switches to the given version of RESP.
func Dial(addr string, protocol int) (*Conn, error) {
	socket, err := net.DialTimeout("tcp", addr, Patience)
	if err != nil {
		return nil, err
	}
	c := &Conn{socket: socket, reader: bufio.NewReader(socket)}
	if protocol != 2 {
		if _, err := c.Require("HELLO", strconv.Itoa(protocol)); err != nil {
			c.Close()
			return nil, err
		}
	}
	return c, nil
}

// Close hangs up.
func (c *Conn) Close() { _ = c.socket.Close() }

// Send writes commands in one batch, without waiting for their replies.
func (c *Conn) Send(commands ...[]string) error {
	var b []byte
	for _, args := range commands {
		b = fmt.Appendf(b, "*%d\r\n", len(args))
		for _, arg := range args {
			b = fmt.Appendf(b, "$%d\r\n%s\r\n", len(arg), arg)
		}
	}
	return c.SendRaw(b)
}

// SendRaw writes bytes as they are.
func (c *Conn) SendRaw(b []byte) error {
	if err := c.socket.SetWriteDeadline(time.Now().Add(Patience)); err != nil {
		return err
	}
	_, err := c.socket.Write(b)
	return err
}

// Do sends a command and returns its reply, which may be of kind Error.
func (c *Conn) Do(args ...string) (Reply, error) {
	if err := c.Send(args); err != nil {
		return Reply{}, err
	}
	return c.Read()
}

// Require is Do for a command that has to succeed.
func (c *Conn) Require(args ...string) (Reply, error) {
	r, err := c.Do(args...)
	if err != nil {
		return r, fmt.Errorf("%s: %w", FormatCommand(args), err)
	}
	if r.Kind == Error || r.Kind == Closed {
		return r, fmt.Errorf("%s: %s", FormatCommand(args), r)
	}
	return r, nil
}

// Read returns the next reply.
func (c *Conn) Read() (Reply, error) {
	if err := c.socket.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		return Reply{}, err
	}
	if _, err := c.reader.Peek(1); errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) {
		return Reply{Kind: Closed}, nil
	}
	return readReply(c.reader, 0)
}

func readReply(reader *bufio.Reader, depth int) (Reply, error) {
	line, err := reader.ReadString('\n')
	if err != nil {
		return Reply{}, err
	}
	if len(line) < 3 || !strings.HasSuffix(line, "\r\n") {
		return Reply{}, fmt.Errorf("malformed reply %q", line)
	}
	kind, text := Kind(line[0]), line[1:len(line)-2]
	switch {
	case kind == Bulk && text == "-1":
		return Reply{Kind: NilBulk}, nil
	case kind == Array && text == "-1":
		return Reply{Kind: NilArray}, nil
	case strings.ContainsRune("+-:,#(_", rune(kind)):
		return Reply{Kind: kind, Text: text}, nil
	}
	length, err := strconv.Atoi(text)
	r := Reply{Kind: kind}
	switch {
	case err != nil || length < 0 || length > maxBulkLength || depth > maxDepth:
	case kind == Bulk || kind == Verbatim:
		r.Text, err = readBulk(reader, length)
		return r, err
	case r.IsAggregate():
		if kind == Map {
			length *= 2
		}
		for range length {
			element, err := readReply(reader, depth+1)
			if err != nil {
				return r, fmt.Errorf("after %s: %w", r, err)
			}
			r.Elements = append(r.Elements, element)
		}
		return r, nil
	}
	return Reply{}, fmt.Errorf("malformed reply %q", line)
}

func readBulk(reader *bufio.Reader, length int) (string, error) {
	b := make([]byte, length+2)
	if _, err := io.ReadFull(reader, b); err != nil {
		return "", err
	}
	if string(b[length:]) != "\r\n" {
		return "", fmt.Errorf("bulk string of %d bytes is followed by %q", length, b[length:])
	}
	return string(b[:length]), nil
}
