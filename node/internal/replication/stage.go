package replication

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/capacity"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// A full sync is loaded beside the old data, which serves reads meanwhile. If the
// two do not fit, it is staged: received to disk and checked, and only then
// loaded in place of the old data.

var errNoRoom = errors.New("it does not fit in memory beside the old data, so the next one goes by way of the disk")

// staging is what a link has learnt from a full sync that failed.
type staging uint8

const (
	stageIfLarge    staging = iota
	stageAlways             // a sync did not fit beside the old data
	stageLastResort         // the disk did not take one
)

// syncBudget returns the memory that both copies may take, or zero for any amount.
func (l *link) syncBudget() int64 {
	total, _ := capacity.Memory()
	budget := total / 4 * 3
	if limit := l.config().MaxMemory; limit > 0 && l.staging != stageLastResort && (budget == 0 || limit < budget) {
		budget = limit
	}
	// Dropping so little would not make room.
	if stored, _ := l.engine.DataMemory(); stored.Used < budget/10 || !l.hasKeys() {
		return 0
	}
	return budget
}

func (l *link) hasKeys() bool {
	for range l.engine.DBs() {
		return true
	}
	return false
}

// shouldStage takes the new data to be about as large as the old.
func (l *link) shouldStage(budget int64) bool {
	return budget > 0 && (l.staging == stageAlways || 2*l.engine.UsedMemory() > budget)
}

// budgetedReader fails once the node's memory has passed a budget, unless that is zero.
type budgetedReader struct {
	source   io.Reader
	engine   *engine.Engine
	budget   int64
	exceeded bool
}

func (r *budgetedReader) of(source io.Reader) io.Reader {
	r.source = source
	return r
}

func (r *budgetedReader) Read(p []byte) (int, error) {
	if r.budget > 0 && r.engine.UsedMemory() > r.budget {
		r.exceeded = true
		return 0, errNoRoom
	}
	const maxRead = 16 << 10 // compressed strings may take a hundred times as much
	if r.budget > 0 {
		p = p[:min(len(p), maxRead)]
	}
	return r.source.Read(p)
}

// receiveStaged receives a snapshot by way of the disk.
func (l *link) receiveStaged(in *bufio.Reader, out io.Writer, offer offer) (stream io.Reader, keys int, _ error) {
	l.log.Info("the full sync may not fit in memory beside the old data, so it goes by way of the disk")
	var checked *snapshot.Dataset
	var readErr error
	staged, err := l.disk.Stage(func(file io.Writer) error {
		tee := &diskTee{file: file}
		checked, stream, readErr = l.readSnapshot(in, tee.of, func(r *rdb.Reader) (*snapshot.Dataset, error) { return snapshot.DryRun(l.engine, r) })
		if tee.file = nil; tee.failure != nil {
			readErr = nil
		}
		return cmp.Or(tee.failure, readErr)
	})
	if err != nil && readErr == nil {
		l.staging, err = stageLastResort, fmt.Errorf("cannot keep it on disk: %w", err)
	}
	if err != nil {
		return nil, 0, unchanged(err)
	}
	defer staged.Close()
	db, err := l.streamDB(checked.Aux)
	if err != nil {
		return nil, 0, err
	}

	l.installing <- struct{}{}
	defer func() { <-l.installing }()
	defer keepAlive(out)()
	discarded := false
	// From the discard on the node holds the new history, so the load outlives this link.
	err = l.disk.LoadStaged(l.Service.ctx, staged, func(loading func()) error {
		return l.change(func(c *engine.Call) {
			loading()
			l.adopt(c, new(snapshot.Dataset), offer, db)
			discarded = true
		})
	})
	if err != nil && discarded && l.Service.ctx.Err() == nil {
		l.process.Fail(err)
		l.cancel()
	}
	return stream, checked.Keys, err
}

// keepAlive sends the primary empty lines until stop is called, so that a long load is not taken for silence.
func keepAlive(out io.Writer) (stop func()) {
	done := make(chan struct{})
	go func() {
		for ticks := time.Tick(ackPeriod); ; {
			select {
			case <-done:
				return
			case <-ticks:
				_, _ = io.WriteString(out, "\n") // a failure shows when the stream is read
			}
		}
	}()
	return func() { done <- struct{}{} }
}

// diskTee copies what is read to a file, until that is cleared: the stream after
// the snapshot is read through it too.
type diskTee struct {
	source  io.Reader
	file    io.Writer
	failure error // of the file
}

func (t *diskTee) of(source io.Reader) io.Reader {
	t.source = source
	return t
}

func (t *diskTee) Read(p []byte) (int, error) {
	n, err := t.source.Read(p)
	if t.file != nil && t.failure == nil {
		_, t.failure = t.file.Write(p[:n])
	}
	return n, cmp.Or(t.failure, err)
}

// awaitInstalled returns once no staged sync is being loaded. No command may call it.
func (s *Service) awaitInstalled() {
	s.installing <- struct{}{}
	<-s.installing
}
