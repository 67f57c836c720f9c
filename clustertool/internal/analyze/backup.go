package analyze

import (
	"context"
	"fmt"
	"os"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb"
)

// ReadBase adds the keys of a backup's base to a tally.
func ReadBase(ctx context.Context, base *archive.Base, tally *Tally, meter *progress.Meter) error {
	return base.VisitKeys(ctx, func(r *rdb.Reader, record *rdb.Record) error { return addRecord(r, record, tally, meter) })
}

// ReadFile adds the keys of an RDB file to a tally.
func ReadFile(ctx context.Context, path string, tally *Tally, meter *progress.Meter) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	r, err := rdb.NewReader(file)
	if err == nil {
		err = archive.EachRecord(r, func(record *rdb.Record) error {
			if record.Kind != rdb.KeyRecord || ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return addRecord(r, record, tally, meter)
		})
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// These follow docs/guides/sizing.md, for a node with the default settings.
const (
	keyOverhead, expiryOverhead = 20, 8

	packedFields, packedMembers, packedElementBytes = 512, 128, 64
	indexedElements, indexedBytes                   = 1024, 32 << 10
	indexedOverhead, tableOverhead                  = 7, 10
	scoreBytes, treeOverhead, treeMemberBytes       = 8, 50, 32
	entryOverhead                                   = 6
)

func addRecord(r *rdb.Reader, record *rdb.Record, tally *Tally, meter *progress.Meter) (err error) {
	key := Key{Database: record.DB, Name: string(record.Key), Expires: record.ExpireAtMs != rdb.NoExpiry}
	if key.Type, key.Bytes, err = estimate(r, record.Type); err != nil {
		return err
	}
	if key.Bytes += int64(len(key.Name)) + keyOverhead; key.Expires {
		key.Bytes += expiryOverhead
	}
	tally.Add(key)
	meter.Add(1, key.Bytes)
	return nil
}

// texts sums up the strings of a value.
type texts struct{ count, bytes, packedBytes, longest int64 }

func (t *texts) add(all ...[]byte) error {
	for _, text := range all {
		size, packed := int64(len(text)), int64(len(text))
		if _, isInteger := number.ParseInt(text); isInteger {
			packed /= 2
		}
		t.count, t.bytes, t.packedBytes, t.longest = t.count+1, t.bytes+size, t.packedBytes+packed+1, max(t.longest, size)
	}
	return nil
}

// hashed returns the memory of a hash, a set or a sorted set, and whether that has a table of its own.
func (t *texts) hashed(elements, mostPacked int64) (bytes int64, large bool) {
	switch {
	case elements <= mostPacked && t.longest <= packedElementBytes:
		return t.packedBytes, false
	case elements <= indexedElements && t.bytes <= indexedBytes:
		return t.bytes + indexedOverhead*elements, false
	}
	return t.bytes + t.bytes/10 + tableOverhead*elements, true
}

// estimate reads a value, and returns its type and the memory that a node would need for it.
func estimate(r *rdb.Reader, kind rdb.Type) (name string, bytes int64, err error) {
	var t texts
	switch kind {
	case rdb.String:
		value, err := r.ReadString()
		return "string", int64(len(value)), err
	case rdb.List:
		err = r.ReadElements(func(element []byte) error { return t.add(element) })
		return "list", t.packedBytes, err
	case rdb.Set:
		err = r.ReadElements(func(member []byte) error { return t.add(member) })
		bytes, _ = t.hashed(t.count, packedMembers)
		return "set", bytes, err
	case rdb.Hash, rdb.ExpiringHash:
		err = r.ReadFields(func(field, value []byte, _ int64) error { return t.add(field, value) })
		bytes, _ = t.hashed(t.count/2, packedFields)
		return "hash", bytes, err
	case rdb.SortedSet:
		err = r.ReadMembers(func(member []byte, _ float64) error { return t.add(member) })
		if bytes, large := t.hashed(t.count, packedMembers); !large {
			return "zset", bytes + scoreBytes*t.count, err
		}
		return "zset", t.bytes + min(t.bytes, treeMemberBytes*t.count) + treeOverhead*t.count, err
	case rdb.Stream, rdb.IdempotentStream:
		_, err = r.ReadStream(func(entry rdb.StreamEntry) error {
			for i := 1; i < len(entry.Pairs); i += 2 {
				_ = t.add(entry.Pairs[i])
			}
			bytes += entryOverhead
			return nil
		})
		return "stream", bytes + t.packedBytes, err
	default:
		if name = r.Module().Name(); name == "slotd-blm" {
			name = "MBbloom--" // what TYPE calls it
		}
		err = r.ReadModule(func(field rdb.ModuleField) error { return t.add(field.Bytes) })
		return name, t.bytes, err
	}
}
