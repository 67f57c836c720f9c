package persistence

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/persistence/aof"
)

// TruncateToTimestamp cuts off the commands of an AOF that ran after a second of
// Unix time, and keeps a copy of the file. It names the AOF as Check does.
func TruncateToTimestamp(fsys vfs.FS, path string, unix int64, out io.Writer) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	paths, lockPath, err := locate(fsys, path)
	if err != nil {
		return err
	}
	if lockPath != "" {
		lock, err := fsys.Lock(lockPath)
		if err != nil {
			return fmt.Errorf("cannot truncate the AOF: %w", err)
		}
		defer lock.Close()
	}
	search := &timeSearch{until: unix}
	if _, err := aof.Read(fsys, paths, search); err != nil {
		return err
	}
	if err := search.objection(); err != nil {
		return err
	}
	if search.cutPath == "" {
		fmt.Fprintf(out, "Nothing to do: no command is later than %s\n", describeSecond(unix))
		return nil
	}
	backup, err := keepCopy(fsys, search.cutPath)
	if err == nil {
		err = (&aof.Tear{Path: search.cutPath, Offset: search.cutOffset}).Cut(fsys)
	}
	if err == nil {
		fmt.Fprintf(out, "Successfully truncated AOF %s to timestamp %d\nThe file as it was is in %s\n", search.cutPath, unix, backup)
	}
	return err
}

func describeSecond(unix int64) string {
	return fmt.Sprintf("%d (%s)", unix, time.Unix(unix, 0).UTC().Format(time.RFC3339))
}

// timeSearch is an aof.Replayer that finds the first timestamp after a second.
type timeSearch struct {
	until int64
	path  string // of the file that is being read

	baseUnix int64 // when the base was written, if it says so
	timed    bool  // there has been a timestamp
	untimed  bool  // commands after the base have come before any
	// cutPath is empty until the timestamp is found. laterPath is a later file that has commands.
	cutPath, laterPath string
	cutOffset          int64
}

func (s *timeSearch) objection() error {
	switch {
	case s.baseUnix > s.until:
		return fmt.Errorf("the AOF was rewritten at %s, and knows no earlier time", describeSecond(s.baseUnix))
	case !s.timed && (s.untimed || s.baseUnix == 0):
		return errors.New("the AOF has no timestamps, as it was written without aof-timestamp-enabled")
	case s.untimed:
		return fmt.Errorf("the AOF has commands without a timestamp that may be later than %s", describeSecond(s.until))
	case s.laterPath != "":
		return fmt.Errorf("that time lies in %s, which is not the last file: copy the folder, and remove the later files from its manifest", s.cutPath)
	}
	return nil
}

func (s *timeSearch) StartFile(path string, content io.Reader) io.Reader {
	s.path = path
	return content
}

func (s *timeSearch) Snapshot(r *rdb.Reader) error {
	for {
		record, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if record.Kind == rdb.AuxRecord && string(record.Key) == "ctime" {
			_, _ = fmt.Sscan(string(record.Value), &s.baseUnix) // a base that does not say is taken to be old enough
		}
	}
}

func (s *timeSearch) inBase() bool { return strings.HasSuffix(s.path, ".base.aof") }

func (s *timeSearch) Commands(encoded []byte) (int, error) {
	if len(encoded) > 0 && s.cutPath != "" && s.path != s.cutPath {
		s.laterPath = s.path
	}
	s.untimed = s.untimed || !s.timed && !s.inBase() && aof.HasWrites(encoded)
	return len(encoded), nil
}

func (s *timeSearch) Timestamp(unix, offset int64) {
	switch {
	case s.inBase():
		s.baseUnix = unix
	case unix <= s.until:
		s.timed, s.untimed = true, false
	case s.cutPath == "":
		s.timed, s.cutPath, s.cutOffset = true, s.path, offset
	}
}
