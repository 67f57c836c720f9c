package migrate

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/syncslots"
)

const (
	// maxCommandBytes bounds one command of the stream.
	maxCommandBytes = 8 << 30
	// progressPeriod is how often a target counts its keys, which visits every slot.
	progressPeriod = 20 * time.Millisecond
	// keepalivePeriod is how often a target that is persisting the keys says so.
	keepalivePeriod = 100 * time.Millisecond
)

// importer is the target's side of a move.
type importer struct {
	*job
	socket  net.Conn
	version int
	target  Target
	fail    context.CancelCauseFunc

	ackRequests int // so far
	acking      sync.WaitGroup
	unsaved     bool // there have been writes since the source last asked for a save

	receivedBytes int64
	reported      time.Time
}

func (i *importer) run() {
	ctx, cancel := i.whileCopying(i.ctx)
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = i.socket.SetReadDeadline(time.Now())
		close(interrupted)
	})
	i.fail = cancel
	i.enter(Receiving)
	failure := i.receive(ctx)
	if !stop() {
		<-interrupted
	}
	failure = cmp.Or(context.Cause(ctx), failure)
	cancel(nil)
	refuse(i.socket, failure)
	_ = i.socket.Close()
	if moved, err := i.cluster.AwaitOutcome(i.ctx, i.move); err == nil {
		if moved && i.unsaved {
			i.files.ScheduleSave()
		}
		i.finish(moved, failure)
	}
}

// receive acts on frames until the link or the move ends, and returns why.
func (i *importer) receive(ctx context.Context) (err error) {
	if i.target, err = i.node.OpenTarget(ctx, i.move, i.socket.LocalAddr(), i.socket.RemoteAddr()); err != nil {
		return err
	}
	defer i.target.Close()
	err = i.target.Clear(ctx)
	for input := []byte(nil); err == nil; {
		input, err = i.takeFrame(ctx, input)
	}
	i.fail(err)
	i.acking.Wait()
	return err
}

// takeFrame acts on the next frame. input is the part of a command that awaits its rest.
func (i *importer) takeFrame(ctx context.Context, input []byte) (rest []byte, _ error) {
	pending := len(input)
	kind, input, err := syncslots.AppendFrame(input, i.socket)
	if err != nil {
		return nil, fmt.Errorf("lost the connection to the source: %w", err)
	}
	payload := input[pending:]
	hasCommands := kind == syncslots.CommandsFrame && len(payload) > 0
	if i.receivedBytes += int64(syncslots.HeaderBytes + len(payload)); !hasCommands || time.Since(i.reported) >= progressPeriod {
		i.reportProgress()
	}
	switch {
	case hasCommands:
		return i.apply(ctx, input)
	case kind == syncslots.AckRequestFrame:
		err = i.ack(ctx, syncslots.ParseAckRequest(payload))
	case kind == syncslots.CommandsFrame && i.version == 1:
		err = i.ack(ctx, syncslots.ImpliedAckRequest(i.ackRequests))
	}
	return input[:pending], err
}

// apply runs the whole commands in input, and returns the rest.
func (i *importer) apply(ctx context.Context, input []byte) (rest []byte, _ error) {
	if int64(len(input)) > maxCommandBytes {
		return nil, fmt.Errorf("a command is longer than %d bytes", int64(maxCommandBytes))
	}
	i.unsaved = true
	n, err := i.target.Apply(ctx, input)
	if n == 0 {
		return input, err
	}
	return append(input[:0], input[n:]...), err
}

// ack tells the source that the keys would survive this node: every replica that
// could succeed it has them, and so do the files that the request asks about. Those
// can take long, so the stream goes on meanwhile.
func (i *importer) ack(ctx context.Context, request syncslots.AckRequest) error {
	i.acking.Wait()
	i.ackRequests++
	i.unsaved = i.unsaved && !request.Save
	if err := i.target.Replicate(ctx, request.Final); err != nil {
		return err
	}
	i.acking.Go(func() {
		var err error
		if request.Save || request.Final {
			err = i.persist(ctx, request.Save)
		}
		if err == nil {
			_, err = io.WriteString(i.socket, "+OK\r\n")
		}
		if err != nil {
			i.fail(err)
		}
	})
	return nil
}

// persist keeps the source from taking a long save for a stalled link.
func (i *importer) persist(ctx context.Context, save bool) error {
	done := make(chan error, 1)
	go func() { done <- i.target.Persist(ctx, save) }()
	for {
		select {
		case err := <-done:
			return err
		case <-time.After(keepalivePeriod):
			if i.version > 1 {
				_, _ = io.WriteString(i.socket, "+WAIT\r\n") // the reader meets any failure too
			}
		}
	}
}

func (i *importer) reportProgress() {
	keys := i.countKeys()
	i.reported = time.Now()
	i.update(func(r *Report) {
		r.BytesDone, r.LastActive = i.receivedBytes, i.reported
		r.BytesQueued, r.BytesTotal, r.KeysDone, r.KeysTotal = r.BytesDone, r.BytesDone, keys, max(r.KeysTotal, keys)
		if keys > 0 {
			r.BytesTotal += (r.KeysTotal - keys) * (r.BytesDone / keys)
		}
	})
}
