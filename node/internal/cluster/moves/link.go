package moves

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
)

// maxTailBytes limits the writes that may queue up behind the snapshot.
const maxTailBytes = 4 << 30

// link is the source's connection to the target. What is written to it goes
// through a spool, so a slow target never holds up the snapshot and, through
// that, the node's writers.
type link struct {
	*job
	*peer
	version   int
	timeout   time.Duration
	spool     *spool.Spool
	confirmed chan struct{}
	hangUp    func()
	helpers   sync.WaitGroup

	// waiting is set by each word from the target that it is at work.
	waiting atomic.Bool

	queued int64
	// keysQueued is set while the snapshot is being written.
	keysQueued                  func() int64
	snapshotKeys, snapshotBytes int64 // guarded by the service's lock
}

// connect opens the link, which ends with ctx and reports its failure to fail.
func (e *export) connect(ctx context.Context, fail context.CancelCauseFunc) (*link, error) {
	target, cfg := e.cluster.View().Node(e.report.TargetID), e.engine.Config.Get()
	if target == nil {
		return nil, errAborted
	}
	p, err := e.dial(ctx, target)
	if err != nil {
		return nil, err
	}
	l := &link{job: e.job, peer: p, timeout: cfg.ReplTimeout, confirmed: make(chan struct{}, 1)}
	l.spool = spool.New(spool.Options{Dir: cfg.Dir, Patience: maxPause, OnDiskFailure: func(err error) {
		e.engine.Log.Warn("cannot spool a slot move to disk; going at the target's pace", "error", err)
	}})
	ctx, l.hangUp = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() {
		p.close()
		l.spool.Close()
	})
	if err := l.introduce(ctx); err != nil {
		l.close()
		return nil, err
	}
	for _, work := range []func() error{l.send, l.receive} {
		l.helpers.Go(func() {
			if err := work(); ctx.Err() == nil {
				fail(err)
			}
		})
	}
	return l, nil
}

func (l *link) close() {
	l.hangUp()
	l.helpers.Wait()
}

// introduce agrees on a version with the target.
func (l *link) introduce(ctx context.Context) error {
	request := []string{"CLUSTER", "SYNCSLOTS", l.id, l.report.SourceID, strconv.FormatInt(l.countKeys(), 10)}
	pairs, err := l.ask(ctx, l.timeout, append(request, "VERSION", strconv.Itoa(LinkVersion))...)
	if errors.Is(err, errOldPeer) {
		pairs, err = l.ask(ctx, l.timeout, request...)
	}
	if err == nil {
		l.version, err = ParseVersion(pairs)
	}
	return err
}

func (l *link) receive() error {
	for {
		reply, err := l.replies.Read()
		if err != nil {
			return fmt.Errorf("lost the connection to the target: %w", err)
		}
		if reply.Kind == resp.Error {
			return fmt.Errorf("the target refuses: %.300s", reply.Text)
		}
		l.update(func(r *Report) { r.Heard = time.Now() })
		if !isOK(reply) {
			l.waiting.CompareAndSwap(false, reply.Text == "WAIT")
			continue
		}
		select {
		case l.confirmed <- struct{}{}:
		default:
			return errors.New("the target confirms what it was not asked to")
		}
	}
}

func (l *link) send() error {
	buffer := make([]byte, maxFrameBytes)
	for {
		n, err := l.spool.Read(buffer)
		if err != nil {
			return err
		}
		_ = l.socket.SetWriteDeadline(time.Now().Add(l.timeout)) // a failure shows in the write
		if _, err := l.socket.Write(buffer[:n]); err != nil {
			return fmt.Errorf("lost the connection to the target: %w", err)
		}
		l.update(func(r *Report) {
			r.BytesDone, r.Heard = r.BytesDone+int64(n), time.Now()
			l.estimateLocked(r)
		})
	}
}

// Write queues commands, or parts of them.
func (l *link) Write(commands []byte) (int, error) {
	for payload := range slices.Chunk(commands, maxFrameBytes) {
		if err := l.queue(commandsFrame, payload); err != nil {
			return 0, err
		}
	}
	return len(commands), nil
}

func (l *link) queue(kind frameKind, payload []byte) (err error) {
	l.queued += int64(headerBytes + len(payload))
	l.update(func(r *Report) {
		if r.BytesQueued = l.queued; l.keysQueued != nil {
			l.snapshotKeys, l.snapshotBytes = l.keysQueued(), l.queued
		}
		if l.estimateLocked(r); r.BytesQueued-max(r.BytesDone, l.snapshotBytes) > maxTailBytes {
			err = errors.New("the slots are written to faster than the target can follow")
		}
	})
	if err != nil {
		return err
	}
	return writeFrame(l.spool, kind, payload)
}

// estimateLocked takes the keys that are yet to come to be like those so far.
func (l *link) estimateLocked(r *Report) {
	if r.BytesTotal = r.BytesQueued; l.snapshotKeys > 0 {
		bytesPerKey := float64(l.snapshotBytes) / float64(l.snapshotKeys)
		r.BytesTotal += int64(bytesPerKey * float64(max(r.KeysTotal-l.snapshotKeys, 0)))
		r.KeysDone = min(int64(float64(r.BytesDone)/bytesPerKey), l.snapshotKeys)
	}
}

// confirm returns once the target holds all that has been written so far, to
// the link or to the slots. It goes on forwarding writes meanwhile, unless
// there is no tail yet.
func (l *link) confirm(ctx context.Context, t *tail, q question) error {
	var written <-chan struct{}
	forward := func() error {
		if t == nil {
			return nil
		}
		err := t.forward(l)
		written = t.reader.Ready()
		return err
	}
	if err := forward(); err != nil {
		return err
	}
	kind, payload := questionFrame, q.encode()
	if l.version == 1 {
		kind, payload = commandsFrame, nil
	}
	if err := l.queue(kind, payload); err != nil {
		return err
	}
	asked, sent := time.Now(), l.queued
	check := time.NewTicker(l.timeout/4 + time.Millisecond)
	defer check.Stop()
	for {
		select {
		case <-l.confirmed:
			return nil
		case <-written:
			if err := forward(); err != nil {
				return err
			}
		case <-check.C:
			l.update(func(r *Report) {
				if l.waiting.Swap(false) || r.BytesDone < sent {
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
