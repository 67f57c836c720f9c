package migrate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/spool"
	"github.com/slotd/slotd/internal/syncslots"
)

// maxTailBytes limits the writes that may queue up behind the snapshot.
const maxTailBytes = 4 << 30

// link is the source's connection to the target. What is written to it goes
// through a spool, so a slow target never holds up the snapshot and, through
// that, the node's writers.
type link struct {
	*job
	peer    *syncslots.Peer
	version int
	timeout time.Duration
	spool   *spool.Spool
	acks    chan struct{}
	hangUp  func()
	pumps   sync.WaitGroup

	// targetBusy is set by each +WAIT.
	targetBusy atomic.Bool

	snapshot Snapshot // while it is being written
	tail     Tail     // from then on
	// Both count what has entered the spool; queuedBytes includes the framing.
	commandBytes, queuedBytes   int64
	snapshotKeys, snapshotBytes int64 // guarded by the service's lock
}

// connect opens the link, which ends with ctx and reports its failure to fail.
func (e *exporter) connect(ctx context.Context, fail context.CancelCauseFunc) (*link, error) {
	conn, err := e.source.Dial(ctx)
	if err != nil {
		return nil, err
	}
	l := &link{job: e.job, peer: syncslots.NewPeer(conn.Socket), timeout: conn.Timeout, acks: make(chan struct{}, 1)}
	l.spool = spool.New(spool.Options{Dir: conn.SpoolDir, Patience: maxPause, OnDiskFailure: func(err error) {
		e.log.Warn("cannot spool a slot move to disk; going at the target's pace", "error", err)
	}})
	ctx, l.hangUp = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() {
		l.peer.Close()
		l.spool.Close()
	})
	if err := l.handshake(ctx); err != nil {
		l.close()
		return nil, err
	}
	for _, pump := range []func() error{l.send, l.receive} {
		l.pumps.Go(func() {
			if err := pump(); ctx.Err() == nil {
				fail(err)
			}
		})
	}
	return l, nil
}

func (l *link) close() {
	l.hangUp()
	l.pumps.Wait()
}

// handshake agrees on a version with the target.
func (l *link) handshake(ctx context.Context) error {
	request := []string{"CLUSTER", "SYNCSLOTS", l.move.ID, l.move.SourceID, strconv.FormatInt(l.countKeys(), 10)}
	pairs, err := l.peer.Ask(ctx, l.timeout, append(request, "VERSION", strconv.Itoa(syncslots.Version))...)
	if errors.Is(err, syncslots.ErrOldPeer) {
		pairs, err = l.peer.Ask(ctx, l.timeout, request...)
	}
	if err == nil {
		l.version, err = syncslots.ParseVersion(pairs)
	}
	return err
}

func (l *link) receive() error {
	for {
		reply, err := l.peer.Read()
		if err != nil {
			return fmt.Errorf("lost the connection to the target: %w", err)
		}
		if reply.Kind == resp.Error {
			return fmt.Errorf("the target refuses: %.300s", reply.Text)
		}
		l.update(func(r *Report) { r.LastActive = time.Now() })
		if !syncslots.IsOK(reply) {
			l.targetBusy.CompareAndSwap(false, reply.Text == "WAIT")
			continue
		}
		select {
		case l.acks <- struct{}{}:
		default:
			return errors.New("the target confirms what it was not asked to")
		}
	}
}

func (l *link) send() error {
	buffer := make([]byte, syncslots.MaxPayloadBytes)
	for {
		n, err := l.spool.Read(buffer)
		if err != nil {
			return err
		}
		_ = l.peer.Socket.SetWriteDeadline(time.Now().Add(l.timeout)) // a failure shows in the write
		if _, err := l.peer.Socket.Write(buffer[:n]); err != nil {
			return fmt.Errorf("lost the connection to the target: %w", err)
		}
		l.update(func(r *Report) {
			r.BytesDone, r.LastActive = r.BytesDone+int64(n), time.Now()
			l.estimateLocked(r)
		})
	}
}

// Write queues commands, or parts of them.
func (l *link) Write(commands []byte) (int, error) {
	l.commandBytes += int64(len(commands))
	for payload := range slices.Chunk(commands, syncslots.MaxPayloadBytes) {
		if err := l.queue(syncslots.CommandsFrame, payload); err != nil {
			return 0, err
		}
	}
	return len(commands), nil
}

func (l *link) queue(kind syncslots.FrameKind, payload []byte) (err error) {
	l.queuedBytes += int64(syncslots.HeaderBytes + len(payload))
	l.update(func(r *Report) {
		if r.BytesQueued = l.queuedBytes; l.snapshot != nil {
			l.snapshotKeys, l.snapshotBytes = l.snapshot.KeysWritten(), l.queuedBytes
		}
		if l.estimateLocked(r); r.BytesQueued-max(r.BytesDone, l.snapshotBytes) > maxTailBytes {
			err = errors.New("the slots are written to faster than the target can follow")
		}
	})
	if err != nil {
		return err
	}
	return syncslots.WriteFrame(l.spool, kind, payload)
}

// estimateLocked takes the keys that are yet to come to be like those so far.
func (l *link) estimateLocked(r *Report) {
	if r.BytesTotal = r.BytesQueued; l.snapshotKeys > 0 {
		bytesPerKey := float64(l.snapshotBytes) / float64(l.snapshotKeys)
		r.BytesTotal += int64(bytesPerKey * float64(max(r.KeysTotal-l.snapshotKeys, 0)))
		r.KeysDone = min(int64(float64(r.BytesDone)/bytesPerKey), l.snapshotKeys)
	}
}

// forward queues the tail's writes, and returns what signals more. Without a tail that is nil.
func (l *link) forward() (more <-chan struct{}, _ error) {
	if l.tail == nil {
		return nil, nil
	}
	err := l.tail.Forward(l)
	return l.tail.Ready(), err
}

// awaitAck returns once the target holds all that has been written so far, to
// the link or to the slots. It goes on forwarding writes meanwhile.
func (l *link) awaitAck(ctx context.Context, request syncslots.AckRequest) error {
	more, err := l.forward()
	if err != nil {
		return err
	}
	if err := l.queue(request.Frame(l.version)); err != nil {
		return err
	}
	asked, requestEnd := time.Now(), l.queuedBytes
	check := time.NewTicker(l.timeout/4 + time.Millisecond)
	defer check.Stop()
	for {
		select {
		case <-l.acks:
			return nil
		case <-more:
			if more, err = l.forward(); err != nil {
				return err
			}
		case <-check.C:
			l.update(func(r *Report) {
				if l.targetBusy.Swap(false) || r.BytesDone < requestEnd {
					asked = time.Now() // until then the writes have their own deadline
				}
			})
			if time.Since(asked) > l.timeout {
				return fmt.Errorf("the target and its replicas confirmed nothing for %v (repl-timeout)", l.timeout)
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
