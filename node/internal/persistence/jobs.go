package persistence

import (
	"context"
	"errors"
	"time"
)

var errClosed = errors.New("the node is stopping")

// A job is one use of the files: a load, a save or a rewrite. One runs at a time.
type job struct {
	task    *task // nil unless it runs in the background
	started time.Time
	cancel  context.CancelFunc
	done    chan struct{}
}

// A task is a kind of background job, with its record.
type task struct {
	name      string
	scheduled bool // asked for, and waiting for its turn
	started   int
	failures  int // since the last success
	lastTook  time.Duration
	lastEnded time.Time

	lastFailure error
}

func (s *Service) runsLocked(t *task) bool { return s.job != nil && s.job.task == t }

func (s *Service) beginLocked(ctx context.Context, t *task) context.Context {
	ctx, cancel := context.WithCancel(ctx)
	s.job = &job{task: t, started: time.Now(), cancel: cancel, done: make(chan struct{})}
	s.refreshLocked()
	return ctx
}

func (s *Service) endLocked() {
	s.job.cancel()
	close(s.job.done)
	s.job = nil
	s.refreshLocked()
	s.wake()
}

// startLocked runs work in the background. No job is running.
func (s *Service) startLocked(t *task, reason string, work func(context.Context) error) {
	t.scheduled = false
	t.started++
	ctx := s.beginLocked(context.Background(), t)
	log := s.engine.Log
	log.Info("background "+t.name+" started", "reason", reason)
	go func() {
		err := work(ctx)
		s.mu.Lock()
		defer s.mu.Unlock()
		t.lastTook, t.lastEnded = time.Since(s.job.started), time.Now()
		switch {
		case err == nil:
			t.failures = 0
			log.Info("background "+t.name+" done", "took", t.lastTook.Round(time.Millisecond), "redis", s.redisSuccess(t))
		case ctx.Err() != nil:
			log.Info("background " + t.name + " abandoned")
		default:
			t.failures++
			t.lastFailure = err
			log.Error("background "+t.name+" failed", "error", err)
		}
		s.endLocked()
	}()
}

// A turn says what a foreground job does about one that is running.
type turn bool

const (
	waitForOthers   turn = false
	interruptOthers turn = true
)

// runForeground runs work as the job, on the caller's goroutine.
func (s *Service) runForeground(ctx context.Context, how turn, work func(context.Context) error) error {
	s.mu.Lock()
	for s.job != nil {
		running := s.job
		s.mu.Unlock()
		if how == interruptOthers && running.task != nil {
			running.cancel()
		}
		<-running.done
		s.mu.Lock()
	}
	if s.closed {
		s.mu.Unlock()
		return errClosed
	}
	ctx = s.beginLocked(ctx, nil)
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.endLocked()
	}()
	return work(ctx)
}

// cancel abandons the running job if it is of task t, and does not wait for it.
func (s *Service) cancel(t *task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.runsLocked(t) {
		s.job.cancel()
	}
}

// redisSuccess returns the words in which Redis logs the end of a task.
func (s *Service) redisSuccess(t *task) string {
	if t == &s.saves {
		return "DB saved on disk. Background saving terminated with success"
	}
	return "Background AOF rewrite finished successfully"
}
