package quorum

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
)

const (
	// linkVersion is named when a link opens. Any other is refused, so additions raise the revision instead.
	linkVersion = "1"
	// maxMessageBytes has room for the largest roster.
	maxMessageBytes = 16 << 10
)

// link is the connection between a primary and one of its replicas. Nothing is
// queued on it: each message states all that the sender has to say by then.
type link struct {
	*Service
	node     string // at the other end
	upward   bool   // this end is the replica's
	socket   net.Conn
	prompted chan struct{}
	ctx      context.Context
	hangUp   context.CancelFunc

	writing sync.Mutex // taken before the Service's lock
	encoder *json.Encoder

	// The Service's lock guards the rest.
	sent    statement
	theirs  rules.Stamp
	dialect dialect
}

func (s *Service) newLink(ctx context.Context, node string, upward bool, socket net.Conn) *link {
	l := &link{Service: s, node: node, upward: upward, socket: socket, prompted: make(chan struct{}, 1), encoder: json.NewEncoder(socket)}
	l.ctx, l.hangUp = context.WithCancel(ctx)
	return l
}

// serve runs the link until it fails or is hung up. in reads the socket.
func (l *link) serve(in *bufio.Reader) error {
	var writer sync.WaitGroup
	defer writer.Wait()
	defer l.hangUp()
	context.AfterFunc(l.ctx, func() { _ = l.socket.Close() }) // the reader reports why
	writer.Go(l.keepWriting)
	var renewed time.Time
	for {
		if time.Since(renewed) > heartbeat/2 {
			renewed = time.Now()
			_ = l.socket.SetDeadline(renewed.Add(max(l.engine.Config.Get().ClusterNodeTimeout, 3*heartbeat))) // a failure shows in the read
		}
		text, err := in.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return fmt.Errorf("a message is longer than %d bytes", maxMessageBytes)
		}
		var msg message
		if err == nil {
			err = json.Unmarshal(text, &msg)
		}
		if err != nil {
			return err
		}
		l.receive(&msg)
	}
}

func (l *link) keepWriting() {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for repeat := true; ; {
		l.flush(repeat)
		select {
		case <-l.prompted:
			repeat = false
		case <-ticker.C:
			repeat = true
		case <-l.ctx.Done():
			return
		}
	}
}

func (l *link) receive(msg *message) {
	l.mu.Lock()
	l.dialect.read(msg)
	if m := l.machine; m != nil && l.ctx.Err() == nil {
		if msg.Roster != nil {
			m.Adopt(*msg.Roster)
		}
		if l.upward && msg.Notice != nil {
			l.theirs = msg.Notice.Roster
			m.Hear(*msg.Notice)
		} else if !l.upward && msg.Report != nil && msg.Report.From.Node == l.node {
			l.theirs = msg.Report.Roster
			m.Receive(*msg.Report)
		}
	}
	if !l.upward {
		l.advanceLocked()
		l.promptLinksLocked()
	}
	l.mu.Unlock()
	if l.upward {
		l.flush(false)
	} else {
		// It is ready for more, so waiting for a fuller batch would only delay replies.
		l.replication.Hasten(l.node)
	}
}

// flush sends what there is to say, if that is new or is to be repeated.
func (l *link) flush(repeat bool) {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.mu.Lock()
	if l.upward {
		l.advanceLocked()
	}
	var msg message
	said, ok := l.composeLocked()
	if ok = ok && (repeat || said != l.sent); ok {
		l.sent, msg = said, l.dialect.write(&said, l.upward)
		if roster := l.record.State.Roster; roster.Stamp.Compare(l.theirs) > 0 {
			msg.Roster = &roster
		}
	}
	l.mu.Unlock()
	if ok && l.encoder.Encode(&msg) != nil {
		_ = l.socket.Close() // the reader reports it
	}
}

func (l *link) composeLocked() (msg statement, ok bool) {
	switch {
	case !l.isSpeakingLocked() || l.ctx.Err() != nil:
	case l.upward:
		msg.Report, ok = l.machine.Report()
	default:
		msg.Notice, ok = l.machine.Notice(l.node)
	}
	return msg, ok
}

// promptLinksLocked wakes the writers that have something new to say.
func (s *Service) promptLinksLocked() {
	prompt := func(l *link) {
		if msg, ok := l.composeLocked(); ok && msg != l.sent {
			doorbell.Ring(l.prompted)
		}
	}
	for _, l := range s.downlinks {
		prompt(l)
	}
	if u := s.uplink.Load(); u.isUp() {
		prompt(u.link.Load())
	}
}

// reviseLinksLocked opens and closes links to suit the node's role.
func (s *Service) reviseLinksLocked() {
	var primary *gossip.Node
	if s.machine != nil {
		primary = s.view.Node(s.view.Self.PrimaryID)
	}
	s.connectLocked(primary)
	if s.machine == nil || !s.view.Self.IsPrimary() {
		for _, l := range s.downlinks {
			s.dropLocked(l)
		}
	}
}
