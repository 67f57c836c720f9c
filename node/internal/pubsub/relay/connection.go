package relay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

const (
	redialDelay = 100 * time.Millisecond
	idleTimeout = time.Minute
	// warnEvery keeps an unreachable peer from filling the log.
	warnEvery = 10 * time.Second
)

// run connects, again and again for as long as there are messages.
func (l *link) run() {
	for {
		err := l.connect()
		wasReached := l.disconnected()
		if now := l.relay.now(); err != nil && l.ctx.Err() == nil && now >= l.nextWarning {
			l.nextWarning = now + warnEvery
			l.relay.options.Log.Warn("The pub/sub link to a node failed", "node", l.peerID, "addr", l.addr, "error", err)
		}
		if !wasReached {
			select {
			case <-time.After(redialDelay):
			case <-l.ctx.Done():
			}
		}
		if l.stopIfIdle() {
			return
		}
	}
}

// connect serves one connection, until it fails or has been idle for long.
func (l *link) connect() error {
	timeout := l.relay.options.Timeout()
	dialing, cancel := context.WithTimeout(l.ctx, timeout)
	conn, err := l.relay.options.Dial(dialing, l.addr)
	cancel()
	if err != nil {
		return err
	}
	defer conn.Close()

	// Whichever direction fails first gives the cause, and stops the other.
	ctx, fail := context.WithCancelCause(l.ctx)
	defer fail(nil)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	peer := resp.NewConn(conn, conn)
	if err := l.open(conn, peer, timeout); err != nil {
		return err
	}
	received := make(chan struct{})
	go func() {
		defer close(received)
		fail(l.receive(peer.Reader))
	}()
	fail(l.send(ctx, conn, timeout))
	<-received
	if err := context.Cause(ctx); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// open introduces this node and reads the peer's interest.
func (l *link) open(conn net.Conn, peer *resp.Conn, timeout time.Duration) error {
	if err := conn.SetDeadline(time.Now().Add(timeout)); err != nil {
		return err
	}
	// A refused AUTH matters only if OPEN is refused too: the peer may have no password yet.
	authErr := peer.Login(l.relay.options.Credentials(l.peerID)...)
	if authErr != nil && resp.Refusal(authErr) == nil {
		return authErr
	}
	reply, err := peer.Call("PUBSUBLINK", "OPEN", strconv.Itoa(Version), l.relay.options.NodeID(), l.peerID)
	if err != nil {
		return cmp.Or(authErr, err)
	}
	if err := l.apply(reply); err != nil {
		return err
	}
	if l.skipsUnknown() {
		if err := peer.Send("PUBSUBLINK", "REVISION", decimal(revision)); err != nil {
			return err
		}
	}
	return conn.SetDeadline(time.Time{})
}

func (l *link) skipsUnknown() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.follow.agreed >= skippingRevision
}

func (l *link) send(ctx context.Context, conn net.Conn, timeout time.Duration) error {
	tick := time.NewTicker(min(timeout, time.Second))
	defer tick.Stop()
	out := resp.StallGuard{Conn: conn, Timeout: func() time.Duration { return timeout }}
	var batch []byte
	for {
		if cap(batch) > 2*batchBytes {
			batch = nil
		}
		if batch = l.nextBatch(batch[:0]); len(batch) > 0 {
			if _, err := out.Write(batch); err != nil {
				return err
			}
			l.signal()
		}
		select {
		case <-l.wake:
		case <-ctx.Done():
			return nil
		case <-tick.C:
			if idle, err := l.check(timeout); idle || err != nil {
				return err
			}
		}
	}
}

func (l *link) check(timeout time.Duration) (idle bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.relay.now()
	if l.follow.renewing && now-l.follow.renewAsked > timeout {
		return false, fmt.Errorf("no answer in %v", timeout)
	}
	return len(l.queue) == 0 && now-l.lastPublish > idleTimeout, nil
}

func (l *link) receive(reader *resp.Reader) error {
	for {
		frame, err := reader.Read()
		if err != nil {
			return err
		}
		if err := l.apply(frame); err != nil {
			return err
		}
		l.signal()
	}
}

// apply takes in one of the peer's pushes.
func (l *link) apply(frame resp.Value) error {
	if err := frame.Err(); err != nil {
		return err
	}
	var verb, first, second string
	for i, word := range []*string{&verb, &first, &second} {
		if i < len(frame.Elements) {
			*word = frame.Elements[i].Text
		}
	}
	n, err := strconv.ParseUint(first, 10, 63)
	change, changeErr := strconv.ParseUint(second, 10, 64)

	l.mu.Lock()
	defer l.mu.Unlock()
	f := &l.follow
	numbered := f.interest != nil && err == nil
	switch {
	case verb == "interest" && len(first) == len(bucketSet{}):
		theirs, _ := strconv.ParseUint(second, 10, 64) // zero if it states none
		f.interest, f.agreed = (*bucketSet)([]byte(first)), min(theirs, revision)
	case verb == "renewed" && numbered && f.renewing && time.Duration(n) == f.renewAsked:
		f.renewing, f.trustedUntil = false, f.renewAsked+trust
	case verb == "add" && numbered && n < bucketCount && changeErr == nil:
		f.interest.add(bucket(n))
		f.unacked = change
	case verb == "remove" && numbered && n < bucketCount:
		f.interest.remove(bucket(n))
	case f.agreed >= skippingRevision && frame.Kind == resp.Push && !slices.Contains([]string{"interest", "renewed", "add", "remove"}, verb):
	default:
		return fmt.Errorf("unexpected reply %.80q", frame.String())
	}
	return nil
}
