package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

// stagingSuffix follows a hash tag in the name under which a large value is put together.
const stagingSuffix = "clustertool-restore"

// slotTags has a hash tag for each slot.
var slotTags = sync.OnceValue(func() *[slots.Count]int32 {
	tags := new([slots.Count]int32)
	for n, left := int32(1), slots.Count; left > 0; n++ {
		if slot := slotOf(strconv.Itoa(int(n))); tags[slot] == 0 {
			tags[slot], left = n, left-1
		}
	}
	return tags
})

// Writer writes whole keys to a cluster, in batches. After an error it is of no more use.
type Writer struct{ sink }

// NewWriter returns a writer whose connections close when ctx ends.
func (s Servers) NewWriter(ctx context.Context) (*Writer, error) {
	target, err := s.connect(ctx)
	return &Writer{sink{clusterConn: target}}, err
}

// Add writes the value that r is placed at, to a key that the cluster lacks.
func (w *Writer) Add(r *rdb.Reader, record *rdb.Record) error {
	if record.Type != rdb.String {
		return w.copyKey(r, record)
	}
	set := keyRequest("SET", string(record.Key), "")
	value, err := r.ReadString()
	if set.args[2] = string(value); record.ExpireAtMs != rdb.NoExpiry {
		set.args = append(set.args, "PXAT", strconv.FormatInt(max(record.ExpireAtMs, 1), 10))
	}
	if err == nil {
		err = w.use(record.DB)
	}
	if err != nil {
		return err
	}
	return w.write(set)
}

// ErrFieldsExpired says that Replace has left a key as it was, since no field of the new value is alive. The Writer can go on.
var ErrFieldsExpired = errors.New("all fields of the hash have expired")

// Replace is Add for a key that clients may be using. They see the old value, and then all of the
// new one. No two writers may be replacing keys of one slot.
func (w *Writer) Replace(r *rdb.Reader, record *rdb.Record) error {
	if record.Type == rdb.String {
		return w.Add(r, record)
	}
	if err := w.use(record.DB); err != nil {
		return err
	}
	if len(w.queued) > maxBatchRequests/2 || w.bytes > maxBatchBytes/2 {
		if err := w.flush(); err != nil {
			return err
		}
	}
	key, staged := string(record.Key), *record
	staging := fmt.Sprintf("{%d}%s", slotTags()[slotOf(key)], stagingSuffix)
	staged.Key, staged.ExpireAtMs = []byte(staging), rdb.NoExpiry
	start, flushes := len(w.queued), w.flushes
	w.lastFieldMs = 0
	if err := w.replaceKey(r, &staged); err != nil {
		return err
	}
	if w.lastFieldMs != 0 && w.lastFieldMs <= time.Now().UnixMilli() {
		return cmp.Or(w.write(keyRequest("UNLINK", staging)), ErrFieldsExpired)
	}
	steps := []request{{key, []string{"MULTI"}}}
	if w.flushes == flushes { // none of it has been sent, so it can go straight to the key
		for _, step := range w.queued[start:] {
			step.key, step.args[1] = key, key
			steps = append(steps, step)
		}
		w.queued = w.queued[:start]
	} else {
		steps = append(steps, keyRequest("UNLINK", key), keyRequest("RENAME", staging, key))
	}
	if record.ExpireAtMs != rdb.NoExpiry {
		steps = append(steps, keyRequest("PEXPIREAT", key, strconv.FormatInt(record.ExpireAtMs, 10)))
	}
	w.queued = append(w.queued, steps...)
	return w.write(request{key, []string{"EXEC"}})
}

// failureInExec returns the first error among a transaction's replies. A hash
// whose fields have all expired on the way leaves nothing to rename.
func failureInExec(reply resp.Value) error {
	at := slices.IndexFunc(reply.Elements, func(v resp.Value) bool { return v.Kind == resp.Error && v.Text != "ERR no such key" })
	if at < 0 {
		return nil
	}
	return errors.New(reply.Elements[at].Text)
}

// Delete removes a key.
func (w *Writer) Delete(db int, key string) error {
	if err := w.use(db); err != nil {
		return err
	}
	return w.write(keyRequest("UNLINK", key))
}

// Flush returns once the cluster has all that has been written.
func (w *Writer) Flush() error { return w.flush() }

// LoadLibraries gives every shard some libraries of functions.
func (s Servers) LoadLibraries(ctx context.Context, sources []string) error {
	return s.with(ctx, func(f *clusterConn) error { return f.loadLibraries(sources) })
}

// CountKeys returns the number of keys in all databases.
func (s Servers) CountKeys(ctx context.Context) (keys int64, err error) {
	err = s.with(ctx, func(f *clusterConn) (err error) {
		keys, err = f.countKeys()
		return err
	})
	return keys, err
}

// EachKey visits the keys that match a pattern, on the shards that have any of some slots. A key may come twice.
func (s Servers) EachKey(ctx context.Context, pattern string, of *slots.Set, visit func(db int, key string) error) error {
	s.Shards = slices.DeleteFunc(slices.Clone(s.Shards), func(shard Shard) bool {
		shard.Slots.Intersect(of)
		return shard.Slots.IsEmpty()
	})
	return s.with(ctx, func(f *clusterConn) error {
		return eachDatabase(func() error {
			return f.scanMatching(pattern, func(keys []string) (err error) {
				for i := 0; i < len(keys) && err == nil; i++ {
					err = visit(f.db, keys[i])
				}
				return err
			})
		}, f)
	})
}
