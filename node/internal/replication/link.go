package replication

import (
	"bufio"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/transport"
)

// The wait before each new attempt doubles from the first to the last.
const (
	firstRetryDelay = 10 * time.Millisecond
	lastRetryDelay  = time.Second
)

// linkState is how far a link has got, in the words of ROLE.
type linkState string

const (
	linkDown        linkState = "connect"
	linkDialing     linkState = "connecting"
	linkHandshaking linkState = "handshake"
	linkSyncing     linkState = "sync"
	linkUp          linkState = "connected"
)

var errHungUp = errors.New("the primary closed the connection")

// link follows one primary, over one connection after another, until it is stopped.
type link struct {
	*Service
	primary config.HostPort
	ticket  string
	ctx     context.Context
	cancel  context.CancelFunc

	// unapplied is what has been read of the stream and is not yet in the journal.
	unapplied atomic.Int64
	// transferSize is that of the snapshot being received, or -1 if the primary has not said.
	transferSize, transferred atomic.Int64

	// These belong to the link's goroutine.

	// takeover is the FAILOVER that the first connection is to complete, or nil.
	takeover *failover
	// unreadable says that the stream cannot be parsed, so resuming it is useless.
	unreadable bool
	// owesSetAside says that a full sync is waiting for the data to be set aside.
	owesSetAside bool
	staging      staging

	// The Service's lock guards the rest.
	state     linkState
	downSince time.Time // zero if it was never up
	applier   *applier  // nil unless the link is up
	// halted says why the node cannot follow, or is empty. It passes from one link to the next.
	halted      string
	resyncDelay time.Duration
}

func (s *Service) startLinkLocked(primary config.HostPort) *link {
	l := &link{Service: s, primary: primary, ticket: s.rule.Ticket, takeover: s.failover, state: linkDown}
	if s.link != nil {
		l.halted, l.unreadable = s.link.halted, s.link.halted != ""
	}
	l.ctx, l.cancel = context.WithCancel(s.ctx)
	if s.rule.permitsCopying() && !s.withdrawn {
		s.running.Go(l.run)
	}
	return l
}

// stopLocked does not wait for the link's goroutine. No command is running, and
// the goroutine changes nothing without first checking that it has not been stopped.
func (l *link) stopLocked() {
	l.cancel()
	if l.applier != nil {
		l.applier.Client.Kill()
	}
}

func (l *link) run() {
	select {
	case <-l.loaded:
	case <-l.ctx.Done():
		return
	}
	l.awaitInstalled() // by an earlier link
	var reported string
	for delay := firstRetryDelay; ; delay = min(2*delay, lastRetryDelay) {
		started := time.Now()
		err := l.connect()
		l.concludeTakeover(err)
		wasUp := l.setState(linkDown, nil) == linkUp
		if l.ctx.Err() != nil || l.isWithdrawn() || !l.mayRetry(err) {
			return
		}
		if errors.Is(err, io.EOF) {
			err = errHungUp
		}
		if wasUp || err.Error() != reported {
			reported = err.Error()
			l.log.Warn("the link to the primary is down", "primary", l.primary.String(), "error", err)
		}
		if wasUp && time.Since(started) > lastRetryDelay {
			delay = firstRetryDelay
		}
		select {
		case <-time.After(delay):
		case <-l.ctx.Done():
			return
		}
	}
}

// connect follows the primary over one connection, and returns what ended it.
func (l *link) connect() error {
	// What the AOF cannot take would pile up in memory.
	if _, err := l.journal.Commit(l.journal.End()); l.excuseDisk(err) != nil {
		return err
	}
	if err := l.setAsideIfDue(); err != nil {
		return err
	}
	l.setState(linkDialing, nil)
	socket, err := l.engine.Network.Dial(l.ctx, transport.Replication, l.primary.String(), l.config().ReplTimeout)
	if err != nil {
		return err
	}
	defer socket.Close()
	ctx, hangUp := context.WithCancel(l.ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = socket.Close() }) // the reader reports why

	l.setState(linkHandshaking, nil)
	out := l.newConn(socket)
	in := bufio.NewReaderSize(countingReader{out, &l.engine.Traffic.ReplicationIn}, maxLineBytes)
	offer, err := l.handshake(in, out)
	if err != nil {
		return err
	}
	l.concludeTakeover(nil)
	var stream io.Reader = in
	if offer.full {
		stream, err = l.receiveSnapshot(in, out, offer)
	} else {
		err = l.resume(offer)
	}
	if err != nil {
		return err
	}
	return l.apply(ctx, hangUp, stream, out)
}

func (l *link) resume(offer offer) error {
	l.log.Info("resuming from the primary's backlog", "primary", l.primary.String(), "offset", offer.offset)
	return l.change(func(*engine.Call) {
		l.locked(func() {
			if offer.id != l.history.id {
				l.forkHistoryLocked(offer.id)
			}
			l.history.shared = true
			l.acceptTermsLocked(offer)
		})
	})
}

// change alters the data or its history while no command runs, unless the link has been stopped.
func (l *link) change(alter func(*engine.Call)) (err error) {
	l.exclusively(func(c *engine.Call) {
		if err = l.ctx.Err(); err == nil {
			alter(c)
			l.recordHistory()
		}
	})
	return err
}

func (l *link) setState(state linkState, a *applier) (old linkState) {
	l.mu.Lock()
	old, l.state, l.applier = l.state, state, a
	if old == linkUp {
		l.downSince = time.Now()
	}
	current := l.link == l
	if !current && a != nil {
		a.Client.Kill()
	}
	l.restrictLocked()
	l.mu.Unlock()
	if current && (old == linkUp) != (state == linkUp) {
		l.announceLinkChange()
	}
	return old
}
