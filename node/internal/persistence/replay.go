package persistence

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/replay"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/persistence/aof"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// loadAOF replays an AOF into an empty node whose journal is inactive, cuts off
// its tear if it may, and returns its origin.
func (s *Service) loadAOF(ctx context.Context, folder *aof.Folder) (snapshot.Aux, error) {
	var total int64
	for _, path := range folder.Paths() {
		size, err := s.files.fs.Size(path)
		if err != nil {
			return nil, fmt.Errorf("the AOF lacks a file that its manifest lists: %w", err)
		}
		total += size
	}
	s.progress.start(total)
	r := newReplayer(ctx, s)
	defer r.Close()
	end, err := aof.Read(s.files.fs, folder.Paths(), r)
	if err == nil && end.Tear != nil {
		err = s.cut(end.Tear)
	}
	if err != nil {
		return nil, err
	}
	if r.skipped > 0 {
		s.engine.Log.Warn("skipped commands of the AOF that failed on a replica, or depend on writes that were never logged", "commands", r.skipped)
	}
	s.engine.Log.Info("loaded the AOF", "files", len(folder.Paths()), "bytes", total, "took", s.progress.elapsed(), "redis", "DB loaded from append only file")
	return originOf(end.Mark, r.Client.DB), nil
}

func (s *Service) cut(tear *aof.Tear) error {
	const repair = `"slotd check --fix" keeps a copy of the file and cuts them off`
	switch {
	case tear.Doubtful:
		return fmt.Errorf("%v; %s", tear, repair)
	case !s.engine.Config.Get().AOFLoadTruncated:
		return fmt.Errorf("%v, and aof-load-truncated is no; %s", tear, repair)
	}
	s.engine.Log.Warn("truncating the torn end of the AOF", "file", tear.Path, "offset", tear.Offset, "bytes", tear.Bytes, "cause", tear.Cause)
	return tear.Cut(s.files.fs)
}

// replayer runs an AOF's commands as a client that stops at its first error: a
// command that succeeded once and fails now shows that the data has gone astray.
// The exception is a failure that the node foresaw when it wrote the file.
type replayer struct {
	*replay.Player
	ctx     context.Context
	service *Service
	files   int
	newFile bool // it has had no command yet
	failure error
	// tolerant says that a command may fail on the data. skipped counts those that have.
	tolerant bool
	skipped  int
}

func newReplayer(ctx context.Context, s *Service) *replayer {
	r := &replayer{ctx: ctx, service: s}
	r.Player = replay.New(s.engine, engine.FromAOF(r), connection.Origin{}, func() {}, nil)
	return r
}

// CommandFailed implements engine.Replayer.
func (r *replayer) CommandFailed(f engine.Failure) (stop bool) {
	if r.tolerant && !f.Unsupported {
		r.skipped++
	} else if r.failure == nil {
		r.failure = fmt.Errorf("the command fails: %q", engine.ErrorText(f.Err))
		return true
	}
	return false
}

// ExpectFailures implements aof.Tolerant.
func (r *replayer) ExpectFailures() {
	r.tolerant = r.service.engine.Config.Get().PropagationErrorBehavior != config.PropagationPanic
}

func (r *replayer) StartFile(path string, content io.Reader) io.Reader {
	r.files++
	r.newFile = true
	return r.service.progress.watch(r.ctx, r.service.engine.Log, path, content)
}

func (r *replayer) Snapshot(data *rdb.Reader) error {
	if r.files > 1 {
		return errors.New("only the first file of an AOF may hold a snapshot")
	}
	_, err := r.service.install(data, snapshot.KeepExpired)
	return err
}

func (r *replayer) Commands(encoded []byte) (done int, err error) {
	// Not before: a file that a crash left without commands says nothing of the stream's database.
	if r.newFile && len(encoded) > 0 {
		r.newFile = false
		r.Worker.Do(0, func(*engine.Call) { r.Client.DB = 0 })
	}
	done, err = r.Play(r.ctx, encoded, func(int) error { return r.failure })
	if _, closed := errors.AsType[*replay.ClosedError](err); closed || err == nil && done < len(encoded) {
		err = errors.New("the command does not belong in an AOF")
	}
	return done, err
}
