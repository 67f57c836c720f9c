package replication

import (
	"context"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
)

const (
	// ackPeriod is how often a replica reports its offset without being asked.
	ackPeriod = time.Second
	// memberAckPause is the least time between the reports that a cluster member
	// makes as writes arrive, so that it is known to be in step if it then stops.
	memberAckPause = 10 * time.Millisecond
)

// acknowledger tells a primary how much of its stream this node has applied,
// and how much it has synced to its AOF.
type acknowledger struct {
	journal *journal.Journal
	durable *journal.Watermark // negative without an AOF
	out     io.Writer
	synced  chan struct{}
	// applied is nil outside a cluster.
	applied chan struct{}

	mu sync.Mutex // keeps the reports in order
	// owed is where the primary last asked. Each sync of the AOF up to there is reported.
	owed     journal.Position
	stopWait func() // nil unless a report is due when the AOF is next synced
}

func (a *acknowledger) init(s *Service, out io.Writer) {
	a.journal, a.durable, a.out, a.synced = s.journal, s.aof.Durable(), out, make(chan struct{}, 1)
	if s.shard != nil {
		a.applied = make(chan struct{}, 1)
	}
}

// run reports at once, which a primary may wait for after a snapshot, and then periodically.
func (a *acknowledger) run(ctx context.Context) {
	ticker := time.NewTicker(ackPeriod)
	defer ticker.Stop()
	for {
		a.report(nowhere)
		reportedAt := time.Now()
		select {
		case <-a.applied:
			select {
			case <-time.After(memberAckPause - time.Since(reportedAt)):
			case <-a.synced:
			case <-ctx.Done():
			}
		case <-ticker.C:
		case <-a.synced:
		case <-ctx.Done():
			a.mu.Lock()
			defer a.mu.Unlock()
			a.stopWaitingLocked()
			return
		}
	}
}

// answer reports at the primary's request, and again as the AOF catches up with
// that, since the primary may be waiting for either.
func (a *acknowledger) answer() { a.report(a.journal.End()) }

func (a *acknowledger) report(askedAt journal.Position) {
	a.mu.Lock()
	defer a.mu.Unlock()
	syncedTo := a.durable.Position()
	ack := []string{"REPLCONF", "ACK", strconv.FormatInt(int64(a.journal.End()), 10)}
	if syncedTo >= 0 {
		ack = append(ack, "FACK", strconv.FormatInt(int64(syncedTo), 10))
	}
	_, _ = a.out.Write(resp.AppendCommand(nil, ack...)) // the stream's reader meets any failure too

	a.stopWaitingLocked()
	if a.owed = max(a.owed, askedAt); syncedTo >= 0 && syncedTo < a.owed {
		a.stopWait = a.durable.Notify(syncedTo+1, func() { doorbell.Ring(a.synced) })
	}
}

func (a *acknowledger) stopWaitingLocked() {
	if a.stopWait != nil {
		a.stopWait()
		a.stopWait = nil
	}
}
