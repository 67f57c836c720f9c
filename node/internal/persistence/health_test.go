package persistence_test

import (
	"bytes"
	"context"
	"log/slog"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
)

func TestAnUnwritableFolderIsReportedAtTheStart(t *testing.T) {
	t.Parallel()
	for _, fault := range []error{nil, syscall.EROFS} {
		cfg, err := config.Load([]string{"--port", strconv.Itoa(testproc.FreePort(t)), "--bind", "127.0.0.1", "--dir", t.TempDir()})
		if err != nil {
			t.Fatal(err)
		}
		var log bytes.Buffer
		disk := memfs.New(cfg.Dir)
		disk.SetHook(func(memfs.Op, string) error { return fault })
		n, err := instance.StartOn(context.Background(), cfg, slog.New(slog.NewTextHandler(&log, nil)), disk)
		if err != nil {
			t.Fatal(err)
		}
		if n.Abort(); strings.Contains(log.String(), "the data folder cannot be written to") != (fault != nil) {
			t.Errorf("with %v the log is:\n%s", fault, &log)
		}
	}
}
