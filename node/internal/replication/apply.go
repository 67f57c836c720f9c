package replication

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/replay"
	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	// readBytes is the size of the buffer for the stream, unless one command needs more.
	readBytes = 256 << 10
	// maxUnappliedBytes bounds one command, or one transaction, of the stream.
	maxUnappliedBytes = 8 << 30
)

var errLinkKilled = errors.New("the connection was killed")

// applier runs the commands that a primary sends over one connection.
type applier struct {
	*replay.Player
	link *link
	acks acknowledger
	// asked says that the batch being applied has REPLCONF GETACK.
	asked  bool
	hangUp context.CancelFunc
	ended  <-chan struct{} // closed with the connection
	// failureLoggedAt limits the log to a failure a second, as a primary may send thousands.
	failureLoggedAt time.Time
	// stoppedBy is the command at which the replica has halted. fatal is set if the node must stop too.
	stoppedBy *engine.Failure
	fatal     error
}

// apply follows the stream until that fails or ctx ends, which hangUp brings about.
func (l *link) apply(ctx context.Context, hangUp context.CancelFunc, stream io.Reader, out conn) error {
	a := &applier{link: l, hangUp: hangUp, ended: ctx.Done()}
	a.acks.init(l.Service, out)
	origin := connection.Origin{Addr: out.guard.RemoteAddr().String(), LocalAddr: out.guard.LocalAddr().String(), FD: -1}
	a.Player = replay.New(l.engine, engine.FromPrimary(a), origin, hangUp, func(_ *engine.Call, client *engine.Client) {
		_, db := l.journal.Boundary()
		client.DB = max(db, 0)
	})
	defer a.Close()
	l.lastContact.Store(time.Now().UnixMilli())
	l.locked(func() { l.halted, l.resyncDelay = "", 0 }) // a halted replica has had a full sync
	l.setState(linkUp, a)

	var acknowledging sync.WaitGroup
	defer acknowledging.Wait()
	defer hangUp()
	acknowledging.Go(func() { a.acks.run(ctx) })
	err := a.follow(ctx, stream)
	if l.unapplied.Store(0); a.stoppedBy != nil {
		return a.concludeHalt()
	} else if a.Client.Killed() {
		return errLinkKilled
	}
	return err
}

func (a *applier) follow(ctx context.Context, stream io.Reader) error {
	l := a.link
	read := l.journal.End()
	input := make([]byte, 0, readBytes)
	for {
		n, err := stream.Read(input[len(input):cap(input)])
		if n == 0 && err != nil {
			return err
		}
		l.lastContact.Store(time.Now().UnixMilli())
		input = input[:len(input)+n]
		consumed, err := a.serve(ctx, input)
		if err != nil {
			return err
		}
		if a.asked {
			a.asked = false
			a.acks.answer()
		} else {
			doorbell.Ring(a.acks.applied)
		}
		read += journal.Position(n)
		unapplied := int64(read - l.journal.End())
		if l.unapplied.Store(unapplied); unapplied > maxUnappliedBytes {
			l.unreadable = true
			return fmt.Errorf("a command or a transaction in the stream is longer than %d bytes", int64(maxUnappliedBytes))
		}
		input = keepRest(input, consumed)
	}
}

// keepRest drops the bytes that have been consumed, and leaves room for more.
func keepRest(input []byte, consumed int) []byte {
	switch rest := input[consumed:]; {
	case len(rest) == cap(input):
		return append(make([]byte, 0, 2*len(rest)), rest...)
	case consumed == 0:
		return input
	case cap(input) > connection.MaxKeptBytes && len(rest) < readBytes:
		return append(make([]byte, 0, readBytes), rest...)
	default:
		return append(input[:0], rest...)
	}
}

// serve applies the whole commands in input, and stops at a cut for its snapshot to begin.
func (a *applier) serve(ctx context.Context, input []byte) (consumed int, err error) {
	name, length := a.link.findCut(input)
	if length == 0 {
		return a.play(ctx, input)
	}
	if consumed, err = a.play(ctx, input[:length]); err != nil {
		return consumed, err
	} else if consumed == length {
		a.link.engine.Exclusively(func() { a.link.reachCut(name) })
	}
	rest, err := a.play(ctx, input[consumed:])
	return consumed + rest, err
}

func (a *applier) play(ctx context.Context, input []byte) (consumed int, err error) {
	l := a.link
	consumed, err = a.Play(ctx, input, func(bytes int) error {
		if err := a.Commit(ctx, l.journal.End()); err != nil && (ctx.Err() != nil || l.excuseDisk(err) != nil) {
			return err
		}
		if bytes > 0 && l.shard != nil {
			l.shard.Applied()
		}
		return nil
	})
	if closed, ok := errors.AsType[*replay.ClosedError](err); ok {
		l.unreadable = true
		err = fmt.Errorf("the stream is malformed: %.200s", closed.LastReply)
	} else if errors.Is(err, engine.ErrNoAddresses) {
		l.haltFor(err.Error())
		err = errHalted
	}
	return consumed, err
}

// excuseDisk gives up the AOF until it has been rewritten, if the settings put
// following first. Otherwise what the AOF cannot take would pile up in memory.
func (l *link) excuseDisk(failure error) error {
	if !l.config().ReplicaIgnoreDiskWriteErrors || l.aof.Err() == nil {
		return failure
	}
	if !l.aof.NeedsRewrite() {
		l.log.Warn("following the primary without the AOF, until that can be rewritten", "error", failure)
		l.exclusively(func(*engine.Call) { l.disk.DataReplaced() })
	}
	return nil
}

// AckRequested handles REPLCONF GETACK, which counts only from the primary.
func (s *Service) AckRequested(from *engine.Client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.link; l != nil && l.applier != nil && l.applier.Client == from {
		l.applier.asked = true
	}
}
