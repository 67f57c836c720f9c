// Package backup takes the bases of a cluster, and follows its shards' journals into an archive.
package backup

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/slots"
)

const (
	// patience is how long a base waits for a failover or a move to be decided, unless --timeout is shorter.
	patience = 20 * time.Second
	// maxTransfers is how often a base starts again after losing a node that it was reading.
	maxTransfers = 3
)

// Base is the work of saving every shard into one folder of a store.
type Base struct {
	Admin  admin.Admin
	Store  archive.Store
	Folder string
	// Hold is the longest that a primary's writes are held.
	Hold    time.Duration
	Display progress.Display

	failed []string // replicas that are not to be read again
}

// part is one shard's snapshot.
type part struct {
	source transfer.Stream
	claim  following.Claim
	shard  string
}

// Take saves all shards as of one instant, and returns the manifest that is yet to be written. It fails with ErrNoJournal
// if some primary cannot take part in that.
func (b *Base) Take(ctx context.Context, addr string) (manifest archive.Manifest, err error) {
	deadline, transfers := time.Now().Add(min(patience, b.Admin.Timeout)), 0
	for {
		survey, err := b.Admin.Survey(ctx, addr)
		if err != nil {
			return manifest, err
		}
		manifest, err = b.attempt(ctx, survey)
		if errors.As(err, new(transferError)) {
			transfers, deadline = transfers+1, time.Now().Add(min(patience, b.Admin.Timeout))
		} else if !errors.As(err, new(unsettledError)) {
			return manifest, err
		}
		if transfers == maxTransfers || time.Now().After(deadline) || !sleep(ctx, retryPeriod) {
			return manifest, err
		}
	}
}

// unsettledError comes before any snapshot is read, and transferError from a node while one is. Both are worth another attempt.
type (
	unsettledError struct{ error }
	transferError  struct{ error }
)

func (b *Base) attempt(ctx context.Context, survey topology.Survey) (manifest archive.Manifest, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c, err := b.cutCluster(ctx, survey)
	if errors.Is(err, ErrNoJournal) {
		return manifest, err
	} else if err != nil {
		return manifest, unsettledError{err}
	}
	manifest = archive.Manifest{Cut: c.name, Created: time.UnixMilli(c.unixMs + 1).UTC()}
	if err := describe(&manifest, c.members[0].primary); err != nil {
		return manifest, unsettledError{err}
	}
	var parts []part
	var keys int64
	for _, m := range c.members {
		parts, keys = append(parts, m.part), keys+m.keys
	}
	manifest.Shards, err = b.saveAll(ctx, parts, keys, transfer.Stream.AwaitSnapshot)
	return manifest, err
}

// TakeApart is Take for Redis and for older nodes. The snapshots are begun at once,
// so their instants are close. No slot may move meanwhile.
func (b *Base) TakeApart(ctx context.Context, cluster transfer.Servers, keys int64) (manifest archive.Manifest, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	manifest.Created = time.Now().UTC().Truncate(time.Millisecond)
	parts := make([]part, len(cluster.Shards))
	for i, shard := range cluster.Shards {
		if parts[i].source, err = transfer.OpenStream(ctx, shard.Addr, b.Admin); err != nil {
			return manifest, err
		}
		parts[i].claim.Owned = shard.Slots
	}
	if manifest.Setup, err = parts[0].source.Setup(); err != nil {
		return manifest, err
	}
	manifest.Shards, err = b.saveAll(ctx, parts, keys, func(s transfer.Stream) error { return s.RequestSnapshot("") })
	return manifest, err
}

func describe(manifest *archive.Manifest, node transfer.Stream) (err error) {
	if manifest.Setup, err = node.Setup(); err == nil && manifest.Cut != "" {
		manifest.Commands, err = node.Commands()
	}
	return err
}

func (b *Base) saveAll(ctx context.Context, parts []part, keys int64, begin func(transfer.Stream) error) ([]archive.ShardFile, error) {
	b.Display.Printf("Saving %s", topology.Count(len(parts), "shard"))
	meter := b.Display.Start(keys)
	defer meter.Stop()
	files, failed := make([]archive.ShardFile, len(parts)), make([]string, len(parts))
	group, ctx := errgroup.WithContext(ctx)
	for i := range parts {
		p, file := &parts[i], &files[i]
		*file = archive.ShardFile{
			File: archive.ShardFileName(i), Shard: p.shard, Claim: p.claim,
			Slots: strings.Fields(p.claim.Owned.String()), Importing: strings.Fields(p.claim.Importing.String()),
		}
		group.Go(func() error {
			err := b.Store.Write(ctx, path.Join(b.Folder, file.File), func(w io.Writer) error {
				if err := begin(p.source); err != nil {
					return transferError{err}
				}
				return copySnapshot(ctx, p.source, w, file, meter)
			})
			if errors.As(err, new(transferError)) {
				failed[i] = p.source.Addr()
			}
			return err
		})
	}
	err := group.Wait()
	b.failed = append(b.failed, failed...)
	return files, err
}

// copySnapshot parses the snapshot as it arrives, which checks it and finds its end.
func copySnapshot(ctx context.Context, source transfer.Stream, to io.Writer, file *archive.ShardFile, meter *progress.Meter) error {
	hash := sha256.New()
	out := &trailingWriter{to: io.MultiWriter(to, hash)}
	r, err := rdb.NewReader(io.TeeReader(source.In(), out))
	if err == nil {
		tally := meter.Tally()
		defer tally.Flush()
		err = archive.EachRecord(r, func(record *rdb.Record) error {
			if slot := slots.ForKey(record.Key); record.Kind == rdb.KeyRecord && (file.Claim.Owned.Has(slot) || file.Claim.Importing.Has(slot)) {
				tally.Add(1, r.Offset()-file.Bytes)
				file.Keys, file.Bytes = file.Keys+1, r.Offset()
			}
			return ctx.Err()
		})
	}
	if out.err != nil || ctx.Err() != nil {
		return errors.Join(out.err, ctx.Err())
	} else if err != nil {
		return transferError{fmt.Errorf("reading the snapshot of %s: %w", source.Addr(), err)}
	}
	file.Bytes = r.Offset()
	err = out.endAt(file.Bytes)
	file.SHA256 = hex.EncodeToString(hash.Sum(nil))
	return err
}

// trailingWriter holds back its last bytes, which may be the mark that follows a snapshot.
type trailingWriter struct {
	to      io.Writer
	held    []byte
	written int64
	err     error
}

const maxMarkBytes = 64

func (w *trailingWriter) Write(p []byte) (int, error) {
	if w.held = append(w.held, p...); len(w.held) > maxMarkBytes {
		var n int
		n, w.err = w.to.Write(w.held[:len(w.held)-maxMarkBytes])
		w.held, w.written = slices.Delete(w.held, 0, n), w.written+int64(n)
	}
	return len(p), w.err
}

func (w *trailingWriter) endAt(size int64) error {
	if size < w.written {
		return errors.New("the node has sent more than a snapshot")
	}
	_, err := w.to.Write(w.held[:size-w.written])
	return err
}

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
