package replication

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/spool"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
	"github.com/slotd/slotd/slots"
)

// A full sync sends a snapshot, then the tail of writes made meanwhile, and then
// the journal itself. The first two pass through spools, so a slow replica holds
// up neither the snapshot, for which writers would wait, nor the journal, which
// would cut it off only for it to start again.

const (
	// keepAlivePeriod is how often a replica that waits for its snapshot is sent an empty line.
	keepAlivePeriod = 500 * time.Millisecond
	// maxSnapshotStall is how long a replica may hold up a snapshot that cannot be spooled.
	maxSnapshotStall = time.Second
	copyBytes        = 128 << 10
)

var errSpoolLimit = errors.New("the writes made during its full sync exceed repl-spool-limit")

// syncFully returns once the replica has all that precedes its reader.
func (r *replica) syncFully() error {
	started := time.Now()
	var taken *snapshot.Snapshot
	var reply string
	var err error
	if r.Cut != "" {
		taken, err = r.takeSnapshotAtCut()
	} else {
		err = r.whileKeepingAlive(func() (err error) {
			taken, reply, err = r.takeSnapshot()
			return err
		})
	}
	if err != nil {
		return err
	}
	r.log.Info("sending a full sync", "replica", r.Addr.String())
	file, written := r.spoolSnapshot(taken)
	if r.SnapshotOnly {
		return r.sendSnapshot(reply, file, written)
	}
	tail, stopSpooling := r.spoolTail()
	if err := r.sendSnapshot(reply, file, written); err != nil {
		return err
	}
	r.setState(replicaOnline)
	// A replica looks for the mark only at the end of what it has read.
	if r.TakesMark {
		select {
		case <-r.acknowledged:
		case <-r.ctx.Done():
			return r.ctx.Err()
		}
	}
	if err := r.sendTail(tail, stopSpooling); err != nil {
		return err
	}
	r.log.Info("a replica has caught up after its full sync", "replica", r.Addr.String(), "took", time.Since(started),
		"redis", "Synchronization with replica "+r.Addr.String()+" succeeded")
	return nil
}

// takeSnapshot starts the replica's reader where the snapshot ends, and returns
// the reply that says where that is.
func (r *replica) takeSnapshot() (_ *snapshot.Snapshot, reply string, _ error) {
	wanted := slots.SetOf(slots.Range{First: 0, Last: slots.Count - 1})
	if r.WithoutKeys {
		wanted = slots.Set{}
	}
	var readerErr error
	taken, err := snapshot.TakeSlots(r.ctx, r.engine, wanted, func(aux snapshot.Aux) {
		if !r.SnapshotOnly {
			readerErr = r.startReader()
		}
		if !r.WithoutKeys {
			r.Describe(aux)
		}
		if r.request.Partial {
			r.locked(func() { reply = fmt.Sprintf("+FULLRESYNC %s %d%s\r\n", r.history.id, r.journal.End(), r.termsLocked()) })
		}
	})
	if err != nil {
		return nil, "", err
	}
	if readerErr != nil {
		taken.Close()
		return nil, "", readerErr
	}
	if r.WithoutFunctions {
		taken.OmitLibraries()
	}
	r.setState(replicaSyncing)
	return taken, reply, nil
}

// startReader runs while no command does.
func (r *replica) startReader() (err error) {
	r.mu.Lock()
	fresh := r.trackLocked()
	r.history.shared = true
	r.reader, err = r.journal.NewReader(r.journal.End(), r.hardLimit())
	r.mu.Unlock()
	if fresh {
		r.recordHistory()
	}
	return err
}

// spoolSnapshot closes written once the spool has all of the snapshot, or the replica is dropped.
func (r *replica) spoolSnapshot(taken *snapshot.Snapshot) (_ *spool.Spool, written <-chan struct{}) {
	file, done := r.newSpool(spool.Options{Patience: maxSnapshotStall}), make(chan struct{})
	r.helpers.Go(func() {
		defer close(done)
		defer taken.Close()
		if err := taken.WriteRDB(r.ctx, file); err != nil {
			r.drop(err)
			return
		}
		file.Finish()
	})
	return file, done
}

// spoolTail moves the journal into a spool until stop is called.
func (r *replica) spoolTail() (_ *spool.Spool, stop func()) {
	tail, stopped := r.newSpool(spool.Options{Limit: r.config().ReplSpoolLimit}), make(chan struct{})
	r.helpers.Go(func() {
		switch err := r.copyJournal(tail, stopped); {
		case err == nil:
			tail.Finish()
		case errors.Is(err, spool.ErrFull):
			r.drop(errSpoolLimit)
		default:
			r.drop(err)
		}
	})
	return tail, func() { close(stopped) }
}

// newSpool returns a spool that is closed when the replica is dropped.
func (r *replica) newSpool(options spool.Options) *spool.Spool {
	options.Dir, options.Memory = r.config().Dir, &r.engine.SpoolBytes
	options.OnDiskFailure = func(err error) {
		r.log.Warn("cannot spool a full sync to disk, so it goes at the replica's pace", "replica", r.Addr.String(), "error", err)
	}
	s := spool.New(options)
	context.AfterFunc(r.ctx, s.Close)
	return s
}

func (r *replica) sendSnapshot(reply string, file *spool.Spool, written <-chan struct{}) error {
	defer file.Close()
	if _, err := io.WriteString(r.out, reply); err != nil {
		return err
	}
	var header, mark string
	if r.TakesMark {
		mark = randomID()
		header = markPrefix + mark + "\r\n"
	} else {
		if err := r.whileKeepingAlive(func() error { <-written; return r.ctx.Err() }); err != nil {
			return err
		}
		header = fmt.Sprintf("$%d\r\n", file.Len())
	}
	if _, err := io.WriteString(r.out, header); err != nil {
		return err
	}
	if _, err := io.CopyBuffer(r.out, file, make([]byte, copyBytes)); err != nil {
		return err
	}
	_, err := io.WriteString(r.out, mark)
	return err
}

// sendTail stops the spooling once the replica has all but caught up with it.
func (r *replica) sendTail(tail *spool.Spool, stopSpooling func()) error {
	defer tail.Close()
	buffer := make([]byte, copyBytes)
	for behind := tail.Len(); behind > copyBytes; behind = tail.Len() {
		if _, err := io.CopyBuffer(r.out, io.LimitReader(tail, behind), buffer); err != nil {
			return err
		}
	}
	stopSpooling()
	_, err := io.CopyBuffer(r.out, tail, buffer)
	return err
}

// whileKeepingAlive runs wait, which must not write to the replica.
func (r *replica) whileKeepingAlive(wait func() error) error {
	done := make(chan struct{})
	var ticking sync.WaitGroup
	defer ticking.Wait()
	defer close(done)
	ticking.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(keepAlivePeriod):
				if _, err := io.WriteString(r.out, "\n"); err != nil {
					r.drop(err)
				}
			}
		}
	})
	return wait()
}
