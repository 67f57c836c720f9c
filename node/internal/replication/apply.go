package replication

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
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
	link   *link
	worker *engine.Worker
	client *engine.Client
	acks   acknowledger
	// asked says that the batch being applied has REPLCONF GETACK.
	asked bool
	// The engine signals woken only once for each time that it parks the client, so
	// a wait for the AOF meanwhile must not take that signal.
	woken, committed chan struct{}
	hangUp           context.CancelFunc
	ended            <-chan struct{} // closed with the connection
	// failureLoggedAt limits the log to a failure a second, as a primary may send thousands.
	failureLoggedAt time.Time
	// stoppedBy is the command at which the replica has halted. fatal is set if the node must stop too.
	stoppedBy *engine.Failure
	fatal     error
}

// apply follows the stream until that fails or ctx ends, which hangUp brings about.
func (l *link) apply(ctx context.Context, hangUp context.CancelFunc, stream io.Reader, out conn) error {
	a := &applier{link: l, worker: l.engine.NewWorker(), woken: make(chan struct{}, 1), committed: make(chan struct{}, 1), hangUp: hangUp, ended: ctx.Done()}
	defer a.worker.Close()
	a.acks.init(l.Service, out)
	// Other commands read the clients' fields.
	a.worker.Do(spec.Exclusive, func(*engine.Call) {
		a.client = l.engine.NewClient(a, connection.Origin{
			Addr: out.guard.Conn.RemoteAddr().String(), LocalAddr: out.guard.Conn.LocalAddr().String(), FD: -1,
		})
		a.client.Mirror(a.onFailure)
		_, db := l.journal.Boundary()
		a.client.DB = max(db, 0)
	})
	defer a.worker.Disconnect(a.client)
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
	} else if a.client.Killed() {
		return errLinkKilled
	}
	return err
}

// Wake implements connection.Transport.
func (a *applier) Wake() {
	if doorbell.Ring(a.woken); a.client.Killed() {
		a.hangUp()
	}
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

// serve applies the whole commands in input.
func (a *applier) serve(ctx context.Context, input []byte) (consumed int, _ error) {
	for {
		n, replies, status := a.worker.Serve(a.client, input[consumed:])
		consumed += n
		if err := a.commit(ctx); err != nil {
			return 0, err
		}
		if n > 0 && a.link.OnApplied != nil {
			a.link.OnApplied()
		}
		switch status {
		case connection.More:
		case connection.NeedInput:
			return consumed, nil
		case connection.Finished:
			a.link.unreadable = true
			return 0, fmt.Errorf("the stream is malformed: %.200s", lastLine(string(replies)))
		case connection.Parked:
			if err := awaitSignal(ctx, a.woken); err != nil {
				return 0, err
			}
		}
	}
}

// commit holds the stream to the pace of the AOF, as it would a client.
func (a *applier) commit(ctx context.Context) error {
	end := a.link.journal.End()
	for {
		wait, err := a.link.journal.Commit(end)
		if wait == nil {
			return a.link.excuseDisk(err)
		}
		cancel := wait.Notify(end, func() { doorbell.Ring(a.committed) })
		err = awaitSignal(ctx, a.committed)
		if cancel(); err != nil {
			return err
		}
	}
}

// excuseDisk gives up the AOF until it has been rewritten, if the settings put
// following first. Otherwise what the AOF cannot take would pile up in memory.
func (l *link) excuseDisk(failure error) error {
	if failure == nil || !l.config().ReplicaIgnoreDiskWriteErrors || l.aof.Err() == nil {
		return failure
	}
	if !l.aof.NeedsRewrite() {
		l.log.Warn("following the primary without the AOF, until that can be rewritten", "error", failure)
		l.exclusively(func(*engine.Call) { l.disk.DataReplaced() })
	}
	return nil
}

func awaitSignal(ctx context.Context, signals <-chan struct{}) error {
	select {
	case <-signals:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func lastLine(text string) string {
	text = strings.TrimSpace(text)
	return text[strings.LastIndexByte(text, '\n')+1:]
}

// AckRequested handles REPLCONF GETACK, which counts only from the primary.
func (s *Service) AckRequested(from *engine.Client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.link; l != nil && l.applier != nil && l.applier.client == from {
		l.applier.asked = true
	}
}
