package moves

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

const (
	// maxCommandBytes bounds one command of the stream.
	maxCommandBytes = 8 << 30
	// recheckPeriod is how often a wait looks whether its reason has gone.
	recheckPeriod = 20 * time.Millisecond
)

// applier runs the source's commands as writes of this node's own, so that they
// reach its replicas and its AOF like any other.
type applier struct {
	*job
	moving  slots.Set
	worker  *engine.Worker
	client  *engine.Client
	mandate *journal.Leadership
	db      *store.DB // a flush or a reload replaces it
	woken   chan struct{}
	failure error

	socket    net.Conn
	version   int
	questions int // so far
	storer    *storer
	answering sync.WaitGroup
	fail      context.CancelCauseFunc

	received int64
	reported time.Time
}

// receive applies frames until the link or the move ends, and returns why.
func receive(ctx context.Context, fail context.CancelCauseFunc, j *job, socket net.Conn, version int) (err error) {
	mandate, err := j.awaitMandate(ctx)
	if err != nil {
		return err
	}
	a := &applier{
		job: j, mandate: mandate, moving: j.slots(), worker: j.engine.NewWorker(), woken: make(chan struct{}, 1),
		socket: socket, version: version, storer: j.newStorer(), fail: fail,
	}
	defer a.worker.Close()
	defer func() {
		fail(err)
		a.answering.Wait()
		a.storer.close()
	}()
	// Other commands read the clients' fields.
	a.worker.Do(spec.Exclusive, func(c *engine.Call) {
		a.client = j.engine.NewClient(a, connection.Origin{Addr: socket.RemoteAddr().String(), LocalAddr: socket.LocalAddr().String(), FD: -1})
		a.client.Name, a.client.Replay, a.client.Guard = "slot-import", true, a.guard
		a.client.OnError = func(err error) {
			a.failure = fmt.Errorf("a write fails here: %s", engine.ErrorText(err))
			a.client.CloseAfterReply()
		}
		a.db = c.DB()
		j.cluster.Expect(j.id)
	})
	defer a.worker.Disconnect(a.client)
	err = a.clear(ctx)
	for input := []byte(nil); err == nil; {
		input, err = a.takeFrame(ctx, input)
	}
	return err
}

// takeFrame acts on the next frame. input is the part of a command that awaits its rest.
func (a *applier) takeFrame(ctx context.Context, input []byte) (rest []byte, _ error) {
	pending := len(input)
	kind, input, err := appendFrame(input, a.socket)
	if err != nil {
		return nil, fmt.Errorf("lost the connection to the source: %w", err)
	}
	payload := input[pending:]
	a.noteProgress(len(payload), kind != commandsFrame || len(payload) == 0)
	switch {
	case kind == questionFrame:
		err = a.answer(ctx, parseQuestion(payload))
	case kind != commandsFrame:
	case len(payload) > 0:
		a.unsaved = true
		return a.apply(ctx, input)
	case a.version == 1:
		err = a.answer(ctx, a.oldQuestion())
	}
	return input[:pending], err
}

// noteProgress follows each frame. Counting keys visits every slot, so that is
// done only now and then, and for each confirmation.
func (a *applier) noteProgress(payload int, confirming bool) {
	if a.received += int64(headerBytes + payload); !confirming && time.Since(a.reported) < recheckPeriod {
		return
	}
	keys := a.countKeys()
	a.reported = time.Now()
	a.update(func(r *Report) {
		r.BytesDone, r.Heard = a.received, a.reported
		r.BytesQueued, r.BytesTotal, r.KeysDone, r.KeysTotal = r.BytesDone, r.BytesDone, keys, max(r.KeysTotal, keys)
		if keys > 0 {
			r.BytesTotal += (r.KeysTotal - keys) * (r.BytesDone / keys)
		}
	})
}

// clear drops whatever the slots still hold from an earlier time.
func (a *applier) clear(ctx context.Context) error {
	for slot := range a.moving.All() {
		for a.engine.Store.DB(0).SlotLen(slot) > 0 {
			a.worker.DropSlot(slot, func() bool { return a.cluster.IsArriving(a.id, slot) })
			if a.engine.Store.DB(0).SlotLen(slot) > 0 && a.sleep(ctx) != nil {
				return context.Cause(ctx)
			}
		}
	}
	return nil
}

// guard keeps the stream to its slots, and to the time that they are arriving.
func (a *applier) guard(c *engine.Call) error {
	if c.DB() != a.db {
		return errFlushed
	}
	keys := c.Keys()
	if len(keys) == 0 && c.Spec().Name != "select" {
		return errors.New("the command names no key")
	}
	for _, key := range keys {
		if !a.moving.Has(key.Slot) || !a.cluster.IsArriving(a.id, key.Slot) {
			return fmt.Errorf("slot %d is not being moved here", key.Slot)
		}
	}
	return nil
}

// apply runs the whole commands in input, and returns the rest.
func (a *applier) apply(ctx context.Context, input []byte) (rest []byte, _ error) {
	// Keys take more room than their commands at worst. Nothing is evicted for them.
	if limit := a.engine.Config.Get().MaxMemory; limit > 0 && a.engine.UsedMemory()+2*int64(len(input)) > limit {
		return nil, fmt.Errorf("not enough memory for the slots within maxmemory (%d bytes)", limit)
	}
	if len(input) > maxCommandBytes {
		return nil, fmt.Errorf("a command is longer than %d bytes", int64(maxCommandBytes))
	}
	for rest = input; ; {
		n, _, status := a.worker.Serve(a.client, rest)
		rest = rest[n:]
		switch {
		case a.failure != nil:
			return nil, a.failure
		case status == connection.Finished || a.client.Killed():
			return nil, errors.New("the link was killed")
		case status == connection.Parked && a.sleep(ctx) != nil:
			return nil, context.Cause(ctx)
		case status == connection.NeedInput && len(rest) == len(input):
			return input, nil
		case status == connection.NeedInput:
			return append(input[:0], rest...), a.pace(ctx)
		}
	}
}

// pace holds the stream to the speed of the AOF, as it would a client.
func (a *applier) pace(ctx context.Context) error {
	for {
		wait, err := a.engine.Journal.Commit(a.client.Written)
		if wait == nil {
			return err
		}
		cancel := wait.Notify(a.client.Written, a.Wake)
		err = a.sleep(ctx)
		if cancel(); err != nil {
			return err
		}
	}
}

// Wake implements connection.Transport.
func (a *applier) Wake() { doorbell.Ring(a.woken) }

// sleep returns on Wake, and after a moment at the latest.
func (a *applier) sleep(ctx context.Context) error {
	select {
	case <-a.woken:
	case <-time.After(recheckPeriod):
	case <-ctx.Done():
	}
	return context.Cause(ctx)
}
