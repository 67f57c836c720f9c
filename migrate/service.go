package migrate

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/slots"
)

const (
	// MaxActive limits the moves that a node has running or queued.
	MaxActive = 1000
	// maxEnded limits the moves that are remembered after their end.
	maxEnded = 1000
)

// ErrTooMany refuses moves beyond MaxActive.
var ErrTooMany = errors.New("Too many slot migrations are in progress")

var (
	errStopping  = errors.New("the node is shutting down")
	errCancelled = errors.New("cancelled by an operator")
)

// Service runs a node's side of its moves. It is safe for concurrent use.
type Service struct {
	cluster Cluster
	node    Node
	files   Files
	log     *slog.Logger

	ctx     context.Context
	stop    context.CancelCauseFunc // called under mu, so that no move starts after it
	running sync.WaitGroup

	mu   sync.Mutex
	jobs []*job // oldest first
}

// New returns a service that must be closed.
func New(cluster Cluster, node Node, files Files, log *slog.Logger) *Service {
	s := &Service{cluster: cluster, node: node, files: files, log: log}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	return s
}

// Close abandons the moves as a crash would, and waits for their goroutines.
func (s *Service) Close() {
	s.mu.Lock()
	s.stop(errStopping)
	s.mu.Unlock()
	s.running.Wait()
}

// Export starts a move from this node for each order, or none at all. It returns their IDs, and does not wait.
func (s *Service) Export(orders []Order) (ids []string, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	moves, err := s.checkLocked(orders)
	for _, move := range moves {
		move.ID = newID()
		ids = append(ids, move.ID)
		j := s.addLocked(Report{Move: move, Operation: Exporting, State: Queued})
		ctx, cancel := context.WithCancelCause(s.ctx)
		j.cancel = cancel
		s.running.Go(func() {
			defer cancel(nil)
			j.export(ctx)
		})
	}
	return ids, err
}

func (s *Service) checkLocked(orders []Order) (moves []Move, _ error) {
	active := s.activeLocked()
	switch {
	case s.ctx.Err() != nil:
		return nil, errStopping
	case len(active)+len(orders) > MaxActive:
		return nil, ErrTooMany
	}
	var moving slots.Set
	for _, j := range active {
		if j.report.Operation == Exporting && j.report.State != CleaningUp {
			set := j.slots()
			moving.AddAll(&set)
		}
	}
	for i := range orders {
		move, err := s.cluster.Check(orders[i], moving)
		if err != nil {
			return nil, err
		}
		moves = append(moves, move)
		moving.AddAll(&orders[i].Slots)
	}
	return moves, nil
}

// CancelExports calls off the moves from this node that have not asked to
// commit. It reports whether any move from it was in progress.
func (s *Service) CancelExports() (found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, j := range s.activeLocked() {
		if j.cancel != nil {
			j.cancel(errCancelled)
			found = true
		}
	}
	return found
}

// CancelExport is CancelExports for one move. It reports whether that had yet to ask to commit.
func (s *Service) CancelExport(id string) (inTime bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, j := range s.activeLocked() {
		if j.cancel != nil && j.move.ID == id {
			j.cancel(errCancelled)
			return j.report.State != Committing && j.report.State != CleaningUp
		}
	}
	return false
}

// Report describes a move, if this node remembers a side of it.
func (s *Service) Report(id string) (_ Report, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.jobs, func(j *job) bool { return j.move.ID == id }); i >= 0 {
		return s.jobs[i].report, true
	}
	return Report{}, false
}

// Reports describes the moves in progress and the last thousand that have ended, newest first.
func (s *Service) Reports() []Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	reports := make([]Report, 0, len(s.jobs))
	for _, j := range slices.Backward(s.jobs) {
		reports = append(reports, j.report)
	}
	return reports
}

func (s *Service) addLocked(report Report) *job {
	now := time.Now()
	report.Created, report.Updated, report.LastActive = now, now, now
	j := &job{Service: s, move: report.Move, report: report}
	excess := len(s.jobs) - len(s.activeLocked()) - maxEnded
	s.jobs = append(slices.DeleteFunc(s.jobs, func(old *job) bool {
		if excess > 0 && old.report.State.IsFinal() {
			excess--
			return true
		}
		return false
	}), j)
	return j
}

func (s *Service) activeLocked() []*job {
	return slices.DeleteFunc(slices.Clone(s.jobs), func(j *job) bool { return j.report.State.IsFinal() })
}

func newID() string {
	var random [20]byte
	_, _ = rand.Read(random[:]) // never fails
	return hex.EncodeToString(random[:])
}
