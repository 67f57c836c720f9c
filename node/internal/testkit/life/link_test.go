package life

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

const (
	// noReply stands for the reply to a request that may or may not have run.
	noReply = "-UNCERTAIN no reply"
	// unreachable stands for the reply to one that could not be sent.
	unreachable = "-UNREACHABLE"

	replyPatience = 6 * time.Second
)

// link is a client's connection. It never waits, so the world can serve them all.
type link struct {
	to       *process
	socket   net.Conn
	input    []byte
	expected int
}

// dial returns nil if the node cannot be reached.
func (w *world) dial(m *machine) *link {
	socket, err := w.outside.DialNow(netip.AddrPortFrom(m.addr, clientPort))
	if err != nil {
		return nil
	}
	_ = socket.SetReadDeadline(time.Now())
	return &link{to: m.process(), socket: socket}
}

func (l *link) send(args ...string) {
	l.expected++
	_, _ = l.socket.Write(resp.AppendCommand(nil, args...)) // a failure shows in the read
}

// receive returns the reply to the last request as it was sent, or "" if that has yet to come.
func (l *link) receive() string {
	for {
		var scanner resp.Scanner
		if length, whole, _ := scanner.Scan(l.input); whole {
			reply := strings.TrimSpace(string(l.input[:length]))
			l.input = slices.Delete(l.input, 0, length)
			if l.expected--; l.expected == 0 {
				return reply
			}
			continue
		}
		l.input = slices.Grow(l.input, 256)
		n, err := l.socket.Read(l.input[len(l.input):cap(l.input)])
		if l.input = l.input[:len(l.input)+n]; errors.Is(err, os.ErrDeadlineExceeded) {
			return ""
		} else if err != nil {
			return noReply
		}
	}
}

// call is an operator's request.
func (w *world) call(m *machine, args ...string) (reply string) {
	l := w.dial(m)
	if l == nil {
		return unreachable
	}
	defer l.socket.Close()
	l.send(args...)
	if !w.await(replyPatience, func() bool { reply = l.receive(); return reply != "" }) {
		return noReply
	}
	return reply
}

// order is call for a request that belongs in the story.
func (w *world) order(m *machine, args ...string) string {
	w.tell("%s is sent %s", m, w.withNames(strings.Join(args, " ")))
	reply := w.call(m, args...)
	if isError(reply) {
		w.tell("    %s", reply)
	}
	return reply
}

func (w *world) withNames(text string) string {
	for _, m := range w.machines {
		if m.id != "" {
			text = strings.ReplaceAll(text, m.id, m.name)
		}
	}
	return text
}

func (w *world) mustCall(m *machine, args ...string) {
	if reply := w.call(m, args...); isError(reply) {
		w.failf("%s answers %v with %s", m, args, reply)
	}
}

func isError(reply string) bool { return reply[0] == '-' }

// isRefusal reports whether a reply says that the request has changed nothing.
func isRefusal(reply string) bool {
	code, _, _ := strings.Cut(reply, " ")
	return slices.Contains([]string{"-MOVED", "-ASK", "-TRYAGAIN", "-CLUSTERDOWN", "-LOADING", "-READONLY", "-NOREPLICAS", unreachable}, code)
}
