package transfer

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

// A source that cannot be followed is copied in passes, by SCAN and DUMP. Each pass copies
// the keys that differ, so it does not matter what an interrupted import has left in the cluster.

const (
	// maxPasses bounds the wait for a source that goes on taking writes.
	maxPasses = 60
	// dumpsAtOnce bounds how many values are in memory.
	dumpsAtOnce = 32
)

// Reconcile is Run by passes. It ends with one that finds no difference, so it needs no Verify.
func (im *Import) Reconcile(ctx context.Context) (keys int64, err error) {
	err = im.Into.with(ctx, func(target *clusterConn) error {
		if err := eachDatabase(func() error { return restoreExpiry(target) }, target); err != nil { // the interrupted import may have followed
			return err
		}
		im.Display.Printf("Copying the keys")
		_, err := im.pass(ctx, target)
		return err
	})
	if err != nil {
		return 0, err
	}
	select {
	case <-im.Copied():
	case <-ctx.Done():
	}
	// The connections are new, as a server may close those that have been idle.
	err = im.Into.with(ctx, func(target *clusterConn) error {
		if err := im.passUntilEqual(ctx, target); err != nil {
			return err
		}
		if keys, err = target.countKeys(); err != nil {
			return err
		}
		return im.copyDefinitions(ctx, target)
	})
	return keys, err
}

func (im *Import) passUntilEqual(ctx context.Context, target *clusterConn) error {
	for passes := 1; ; passes++ {
		select {
		case <-time.After(quietPeriod):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		im.Display.Printf("Comparing every key, and copying those that differ")
		switch changed, err := im.pass(ctx, target); {
		case err != nil || changed == 0:
			return err
		case passes == maxPasses:
			return fmt.Errorf("after %d passes, %d keys still differ: the source takes writes, or the cluster evicts keys", passes, changed)
		}
	}
}

// pass returns how many keys it has found to differ.
func (im *Import) pass(ctx context.Context, target *clusterConn) (changed int, err error) {
	meter := im.Display.Start(im.From.Keys)
	defer meter.Stop()
	err = im.From.with(ctx, func(source *clusterConn) error {
		mend := func(keys []string) error {
			stale, alike, err := staleKeys(source, target, keys)
			if changed += len(stale); err != nil {
				return err
			}
			return copyDumps(source, &sink{clusterConn: target}, append(stale, alike...), meter)
		}
		return eachDatabase(func() error { return scanBoth(source, target, meter, mend) }, source, target)
	})
	return changed, err
}

// scanBoth visits the source's keys, and then those that only the target has.
func scanBoth(source, target *clusterConn, meter *progress.Meter, visit func(keys []string) error) error {
	err := source.scan(func(keys []string) error {
		defer meter.Add(int64(len(keys)), 0)
		return visit(keys)
	})
	if err != nil {
		return err
	}
	return target.scan(func(keys []string) error {
		_, extra, err := source.sortByPresence(keys)
		if err != nil {
			return err
		}
		return visit(extra)
	})
}

func (f *clusterConn) sortByPresence(keys []string) (present, missing []string, _ error) {
	found, err := f.each("EXISTS", keys)
	for i, exists := range found {
		if exists.Int == 0 {
			missing = append(missing, keys[i])
		} else {
			present = append(present, keys[i])
		}
	}
	return present, missing, err
}

// staleKeys also returns the keys that may differ in what a digest leaves out.
func staleKeys(source, target *clusterConn, keys []string) (stale, alike []string, _ error) {
	present, missing, err := target.sortByPresence(keys)
	if err != nil {
		return nil, nil, err
	}
	if missing, _, err = source.sortByPresence(missing); err != nil { // some may just have expired
		return nil, nil, err
	}
	stale, alike, err = differingTwice(source, target, present)
	return append(stale, missing...), alike, err
}

// copyDumps makes keys what they are in the source. It decodes each payload,
// so that the cluster need not read the source's format.
func copyDumps(source *clusterConn, out *sink, keys []string, meter *progress.Meter) error {
	for some := range slices.Chunk(keys, dumpsAtOnce) {
		var requests []request
		for _, key := range some {
			requests = append(requests, keyRequest("DUMP", key), keyRequest("PEXPIRETIME", key))
		}
		replies, err := source.do(requests)
		if err != nil {
			return err
		}
		for i, key := range some {
			meter.Add(0, int64(len(replies[2*i].Text)))
			if err := out.copyDump(key, replies[2*i], replies[2*i+1].Int); err != nil {
				return fmt.Errorf("key %.100q: %w", key, err)
			}
		}
	}
	return out.flush()
}

func (s *sink) copyDump(key string, dumped resp.Value, expireAtMs int64) error {
	if dumped.Kind == resp.Null || expireAtMs < rdb.NoExpiry {
		return s.write(keyRequest("UNLINK", key))
	}
	r, t, err := rdb.OpenPayload([]byte(dumped.Text))
	if err != nil {
		return err
	}
	return s.replaceKey(r, &rdb.Record{DB: s.db, Key: []byte(key), Type: t, ExpireAtMs: expireAtMs})
}
