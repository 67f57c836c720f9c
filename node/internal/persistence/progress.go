package persistence

import (
	"context"
	"io"
	"log/slog"
	"runtime"
	"sync/atomic"
	"time"
)

const progressInterval = 2 * time.Second

// progress is how far loading has got. Any goroutine may read it.
type progress struct {
	loading               atomic.Bool
	startedAt             atomic.Pointer[time.Time]
	totalBytes, readBytes atomic.Int64
}

func (p *progress) start(totalBytes int64) {
	p.startedAt.Store(new(time.Now()))
	p.totalBytes.Store(totalBytes)
	p.readBytes.Store(0)
}

func (p *progress) elapsed() time.Duration {
	return time.Since(*p.startedAt.Load()).Round(time.Millisecond)
}

func (p *progress) fraction() float64 {
	return float64(p.readBytes.Load()) / float64(max(p.totalBytes.Load(), 1))
}

// watch returns content as a reader that reports its progress and ends with ctx.
func (p *progress) watch(ctx context.Context, log *slog.Logger, path string, content io.Reader) io.Reader {
	log.Info("loading", "file", path)
	return &watchedReader{ctx, log.With("file", path), p, content, time.Now()}
}

type watchedReader struct {
	ctx      context.Context
	log      *slog.Logger
	progress *progress
	content  io.Reader
	loggedAt time.Time
}

func (r *watchedReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	if time.Since(r.loggedAt) >= progressInterval {
		r.loggedAt = time.Now()
		r.log.Info("still loading", "percent", int(100*r.progress.fraction()))
	}
	runtime.Gosched() // lets a loop on the same core answer LOADING
	n, err := r.content.Read(p)
	r.progress.readBytes.Add(int64(n))
	return n, err
}
