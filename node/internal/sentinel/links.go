package sentinel

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/transport"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

const (
	dialTimeout = 5 * time.Second
	// maxReplyBytes is far above the INFO of a primary with conf.MaxReplicas.
	maxReplyBytes = 1 << 20
)

// A link is one connection, with a goroutine that reads and another that writes.
type link struct {
	queue chan []string
	close context.CancelFunc
}

func (h host) Open(id protocol.LinkID, to conf.Addr) {
	ctx, cancel := context.WithCancel(h.ctx)
	l := &link{queue: make(chan []string, protocol.MaxQueuedCommands), close: cancel}
	h.links[id] = l
	h.running.Go(func() {
		defer cancel()
		err := h.runLink(ctx, id, l, to)
		h.withLock(func() { h.machine.Closed(id, loggableError(err)) })
	})
}

func (h host) Send(id protocol.LinkID, command []string) {
	if h.ctx.Err() != nil {
		return
	}
	l := h.links[id]
	select {
	case l.queue <- command:
	default: // the other end has been replying without reading
		l.close()
	}
}

func (h host) Close(id protocol.LinkID) {
	h.links[id].close()
	delete(h.links, id)
}

// runLink connects, and passes replies to the machine until that fails.
func (s *Service) runLink(ctx context.Context, id protocol.LinkID, l *link, to conf.Addr) error {
	conn, err := s.engine.Network.Dial(ctx, transport.Replication, to.String(), dialTimeout)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	s.running.Go(func() { l.write(ctx, conn) })
	s.withLock(func() { s.machine.Connected(id, ipOf(conn.LocalAddr()), ipOf(conn.RemoteAddr())) })

	limited := &io.LimitedReader{R: conn}
	replies := resp.NewReader(limited)
	for {
		limited.N = maxReplyBytes
		reply, err := replies.Read()
		if err != nil && limited.N == 0 {
			return fmt.Errorf("a reply is longer than %d bytes", maxReplyBytes)
		}
		if err != nil {
			return err
		}
		s.withLock(func() { s.machine.Received(id, reply) })
	}
}

func (l *link) write(ctx context.Context, conn net.Conn) {
	defer l.close()
	out := bufio.NewWriter(conn)
	for {
		select {
		case <-ctx.Done():
			return
		case command := <-l.queue:
			_, _ = out.Write(resp.AppendCommand(out.AvailableBuffer(), command...)) // Flush reports a failure
			if len(l.queue) == 0 && out.Flush() != nil {
				return
			}
		}
	}
}

func ipOf(addr net.Addr) string {
	ip, _, _ := net.SplitHostPort(addr.String())
	return ip
}

// loggableError drops the ordinary ways in which a server goes. From the rest it
// strips what differs at each attempt, so that a repeat is known as one.
func loggableError(err error) error {
	for _, ordinary := range []error{io.EOF, net.ErrClosed, context.Canceled, syscall.ECONNREFUSED, syscall.ECONNRESET} {
		if errors.Is(err, ordinary) {
			return nil
		}
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("%s does not resolve", lookup.Name)
	}
	if operation, ok := errors.AsType[*net.OpError](err); ok {
		return operation.Err
	}
	return err
}
