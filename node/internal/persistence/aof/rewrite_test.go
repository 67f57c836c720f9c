package aof

import (
	"errors"
	"io"
	"testing"

	"github.com/slotd/slotd/internal/vfs/memfs"
)

func TestLogStoppedDuringRewrite(t *testing.T) {
	for name, stop := range map[string]func(*Log){
		"stopped":   func(l *Log) { must(t, l.Stop()) },
		"restarted": (*Log).Restart,
	} {
		for _, afterCut := range []bool{false, true} {
			fsys := memfs.New("/data")
			w := newWriter(t, fsys, SyncAlways)
			must(t, w.start())
			must(t, w.write())
			err := w.log.Rewrite(w.folder, true, func(_ io.Writer, cut func()) error {
				if afterCut {
					cut()
				}
				if stop(w.log); !afterCut {
					cut()
				}
				return nil
			})
			if !errors.Is(err, ErrSuperseded) {
				t.Errorf("%s, after the cut %v: got %v, want %v", name, afterCut, err, ErrSuperseded)
			}
			if found := newWriter(t, fsys, SyncAlways).history; len(found) != len(w.history) {
				t.Errorf("%s, after the cut %v: the files hold %q", name, afterCut, found)
			}
		}
	}
}
