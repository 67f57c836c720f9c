package moves

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/replication/spool"
	"github.com/slotd/slotd/node/internal/transport"
)

// maxTailBytes limits the writes that may queue up behind the snapshot.
const maxTailBytes = 4 << 30

// link is the source's connection to the target. What is written to it goes
// through a spool, so a slow target never holds up the snapshot and, through
// that, the node's writers.
type link struct {
	*job
	socket    net.Conn
	replies   *resp.Reader
	timeout   time.Duration
	spool     *spool.Spool
	confirmed chan struct{}
	hangUp    func()
	helpers   sync.WaitGroup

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
	socket, err := e.engine.Network.Dial(ctx, transport.Cluster, target.LinkAddr(cfg.TLSCluster).String(), cfg.ReplTimeout)
	if err != nil {
		return nil, err
	}
	l := &link{job: e.job, socket: socket, replies: resp.NewReader(socket), timeout: cfg.ReplTimeout, confirmed: make(chan struct{}, 1)}
	l.spool = spool.New(spool.Options{Dir: cfg.Dir, Patience: maxPause, OnDiskFailure: func(err error) {
		e.engine.Log.Warn("cannot spool a slot move to disk; going at the target's pace", "error", err)
	}})
	ctx, l.hangUp = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() {
		_ = socket.Close()
		l.spool.Close()
	})
	if err := l.introduce(cfg.PeerLogin()); err != nil {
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

func (l *link) introduce(login []string) error {
	var requests [][]string
	if login != nil {
		requests = append(requests, login)
	}
	requests = append(requests, []string{"CLUSTER", "SYNCSLOTS", l.id, l.report.SourceID, strconv.FormatInt(l.countKeys(), 10)})
	_ = l.socket.SetDeadline(time.Now().Add(l.timeout)) // a failure shows in the write
	for _, request := range requests {
		if _, err := l.socket.Write(resp.AppendCommand(nil, request...)); err != nil {
			return err
		}
		if err := l.readReply(); err != nil {
			return fmt.Errorf("%w (the link logs in with masteruser and masterauth, or else requirepass)", err)
		}
	}
	return l.socket.SetDeadline(time.Time{})
}

func (l *link) readReply() error {
	reply, err := l.replies.Read()
	switch {
	case err != nil:
		return fmt.Errorf("lost the connection to the target: %w", err)
	case reply.Kind == resp.Error || reply.Text != "OK":
		return fmt.Errorf("the target refuses: %.300s", reply.Text)
	}
	l.update(func(r *Report) { r.Heard = time.Now() })
	return nil
}

func (l *link) receive() error {
	for {
		if err := l.readReply(); err != nil {
			return err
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
		if err := l.queue(payload); err != nil {
			return 0, err
		}
	}
	return len(commands), nil
}

func (l *link) queue(payload []byte) (err error) {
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
	return writeFrame(l.spool, payload)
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
func (l *link) confirm(ctx context.Context, t *tail) error {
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
	if err := l.queue(nil); err != nil {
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
				if r.BytesDone < sent {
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
