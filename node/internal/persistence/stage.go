package persistence

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// A full sync that does not fit in memory beside the old data is staged on disk.
// The node's own files hold the old data until the new data has been loaded and saved.

// Stage keeps what write makes in a file without a name, which no crash leaves behind.
func (s *Service) Stage(write func(io.Writer) error) (vfs.Content, error) {
	fsys, path := s.files.fs, s.engine.Config.Get().Path("temp-sync-"+rand.Text()+".rdb")
	var file vfs.File
	var size int64
	err := vfs.WriteFile(fsys, path, func(out io.Writer) (err error) {
		if file, err = fsys.Open(path); err != nil {
			return err
		}
		if err := fsys.Remove(path); err != nil {
			return err
		}
		return write(countingWriter{out, &size})
	})
	if err != nil && file != nil {
		_ = file.Close() // it was only opened
	}
	return vfs.Content{SectionReader: io.NewSectionReader(file, 0, size), Closer: file}, err
}

type countingWriter struct {
	io.Writer
	total *int64
}

func (w countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	*w.total += int64(n)
	return n, err
}

// LoadStaged replaces the data with a staged snapshot. It first calls discard,
// which either fails and changes nothing, or calls loading and empties the
// databases in one step. After a later failure the node has no data, writes no
// file and answers LOADING, so it must stop.
func (s *Service) LoadStaged(ctx context.Context, staged vfs.Content, discard func(loading func()) error) error {
	return s.runForeground(ctx, interruptOthers, func(ctx context.Context) error {
		if err := discard(func() { s.setLoading(true) }); err != nil {
			return err
		}
		s.engine.Store.AwaitFreed()
		s.progress.start(staged.Size())
		r, err := rdb.NewReader(s.progress.watch(ctx, s.engine.Log, "the full sync", staged))
		if err == nil {
			_, err = s.install(r, snapshot.KeepExpired)
		}
		if err != nil {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.loaded = false
			return fmt.Errorf("cannot load the full sync from disk: %w", err)
		}
		s.setLoading(false)
		return nil
	})
}
