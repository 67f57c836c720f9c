package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/backup"
	"github.com/slotd/slotd/internal/archive"
)

const (
	defaultKeep      = 7 * 24 * time.Hour
	defaultBaseEvery = 6 * time.Hour
	metricsTimeout   = 10 * time.Second
)

type followOptions struct {
	keep      keepFlag
	baseEvery lengthFlag
	metrics   string
}

func (o *followOptions) add(cmd *cobra.Command) {
	cmd.Flags().Var(&o.keep, "keep", "how far back a restore must be able to go, or a number of bases to keep (default 7d)")
	cmd.Flags().Var(&o.baseEvery, "base-every", "how often to take a new base (default 6h, or --keep if that is shorter)")
	cmd.Flags().StringVar(&o.metrics, "metrics", "", "serve /metrics for Prometheus at this `HOST:PORT`")
}

// keepFlag is the value of --keep.
type keepFlag struct {
	lengthFlag
	bases int
}

func (k *keepFlag) Set(text string) error {
	if bases, err := strconv.Atoi(text); err == nil && bases > 0 {
		*k = keepFlag{bases: bases}
	} else if k.bases = 0; k.lengthFlag.Set(text) != nil {
		return errors.New("give a length of time, such as 12h or 7d, or a number of bases")
	}
	return nil
}

func (o *followOptions) schedule() backup.Schedule {
	if o.keep.bases > 0 {
		return backup.Schedule{KeepBases: o.keep.bases, BaseEvery: cmp.Or(time.Duration(o.baseEvery), defaultBaseEvery)}
	}
	keep := cmp.Or(time.Duration(o.keep.lengthFlag), defaultKeep)
	return backup.Schedule{Keep: keep, BaseEvery: cmp.Or(time.Duration(o.baseEvery), min(defaultBaseEvery, keep))}
}

// timedLines returns a function that prints a line after the time, and that any goroutine may call.
func timedLines(w io.Writer) func(format string, args ...any) {
	var mu sync.Mutex
	return func(format string, args ...any) {
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprintf(w, "%s %s\n", archive.FormatTime(time.Now().UnixMilli()), fmt.Sprintf(format, args...))
	}
}

func (t *tool) followCluster(ctx context.Context, addr string, store archive.Store, opts backupOptions) error {
	archiver := &backup.Archiver{Admin: t.admin, Addr: addr, Store: store, Hold: opts.hold, Schedule: opts.schedule(), Log: timedLines(t.out)}
	if opts.metrics != "" {
		listener, err := net.Listen("tcp", opts.metrics)
		if err != nil {
			return fmt.Errorf("cannot serve --metrics: %w", err)
		}
		server := &http.Server{Handler: archiver.Metrics(), ReadTimeout: metricsTimeout, WriteTimeout: metricsTimeout}
		defer server.Close()
		go func() { _ = server.Serve(listener) }() // a failure shows to Prometheus
	}
	if err := archiver.Run(ctx); err != nil {
		return err
	}
	stored := archive.FormatTime(archiver.Status().StoredMs)
	archiver.Log("Stopped. The journal is stored up to %s.", stored)
	return answer(t, transferJSON{Time: stored})
}
