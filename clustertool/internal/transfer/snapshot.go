package transfer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/slots"
)

// A batch, and one piece of a collection, is sent once it reaches either of its limits.
const (
	maxBatchRequests = 1000
	maxBatchBytes    = 1 << 20
	maxPieceArgs     = 1024
	maxPieceBytes    = 256 << 10
	// A stream travels whole, as one argument of RESTORE.
	maxStreamBytes = 512 << 20
)

// sink writes to a cluster in batches, keeping the order of each key's writes.
type sink struct {
	*clusterConn
	queued  []request
	flushes int
	bytes   int
	// lastFieldMs is the latest expiry time of the fields that have been written, or math.MaxInt64 if one has none.
	lastFieldMs int64
	// maxArgument is 0 until a module's value needs it.
	maxArgument int
	// withheldTimes, unless nil, has fields written without their expiry times. It is set once one is.
	withheldTimes *atomic.Bool
}

func (s *sink) write(r request) error {
	s.queued = append(s.queued, r)
	for _, arg := range r.args {
		s.bytes += len(arg)
	}
	if len(s.queued) < maxBatchRequests && s.bytes < maxBatchBytes {
		return nil
	}
	return s.flush()
}

func (s *sink) flush() error {
	_, err := s.do(s.queued)
	s.queued, s.bytes, s.flushes = s.queued[:0], 0, s.flushes+1
	return err
}

// Contents counts what a snapshot holds.
type Contents struct {
	Keys      int64
	Expiring  int64
	Libraries []string // the source of each library of functions
	Indexes   indexdefs.Catalog
	Skipped   []string // what the reader has left out
}

func (c *Contents) add(other Contents) {
	c.Keys += other.Keys
	c.Expiring += other.Expiring
	c.Libraries = append(c.Libraries, other.Libraries...)
	c.Indexes = c.Indexes.Merge(other.Indexes.Entries())
	c.Skipped = append(c.Skipped, other.Skipped...)
	slices.Sort(c.Skipped)
	c.Skipped = slices.Compact(c.Skipped)
}

// walk gives visit each key of a snapshot that lies in owned. A primary may
// hold others, from a move, and those are not its to serve.
func walk(r *rdb.Reader, owned *slots.Set, meter *progress.Meter, visit func(*rdb.Record) error) (found Contents, err error) {
	var metered int64
	for {
		record, err := r.Next()
		meter.Add(0, r.Offset()-metered)
		metered = r.Offset()
		switch {
		case errors.Is(err, io.EOF):
			return found, nil
		case err != nil:
			return found, err
		case record.Kind == rdb.LibraryRecord:
			found.Libraries = append(found.Libraries, string(record.Value))
		case record.Kind == rdb.AuxRecord && string(record.Key) == indexdefs.AuxField:
			entries, err := indexdefs.Decode(string(record.Value))
			if found.Indexes = found.Indexes.Merge(entries); err != nil {
				return found, err
			}
		case record.Kind == rdb.SkippedRecord:
			found.Skipped = append(found.Skipped, string(record.Value))
		case record.Kind != rdb.KeyRecord:
		case owned.Has(slots.ForKey(record.Key)):
			found.Keys++
			if record.ExpireAtMs != rdb.NoExpiry || r.HasFieldExpiry() {
				found.Expiring++
			}
			if err := visit(record); err != nil {
				return found, err
			}
			meter.Add(1, 0)
		}
	}
}

// copyKey writes the value that r is placed at. A collection goes in pieces, so
// that no size stalls the node, and gets its expiry last, so that no piece
// arrives after the key has expired.
func (s *sink) copyKey(r *rdb.Reader, record *rdb.Record) error {
	key := string(record.Key)
	p := pieces{sink: s, key: key}
	err := s.use(record.DB)
	if err != nil {
		return err
	}
	switch record.Type {
	case rdb.String:
		var value []byte
		if value, err = r.ReadString(); err == nil {
			err = p.add("SET", value)
		}
	case rdb.List:
		err = r.ReadElements(func(element []byte) error { return p.add("RPUSH", element) })
	case rdb.Set:
		err = r.ReadElements(func(member []byte) error { return p.add("SADD", member) })
	case rdb.Hash, rdb.ExpiringHash:
		err = r.ReadFields(p.addField)
	case rdb.SortedSet:
		err = r.ReadMembers(func(member []byte, score float64) error {
			return p.add("ZADD", strconv.AppendFloat(nil, score, 'g', -1, 64), member)
		})
	case rdb.Module:
		err = s.copyModuleValue(r, key)
	case rdb.Stream, rdb.IdempotentStream:
		var payload []byte
		if payload, err = streamPayload(r); err == nil {
			err = p.add("RESTORE", []byte("0"), payload)
		}
	}
	if err == nil {
		err = p.send()
	}
	if err != nil || record.ExpireAtMs == rdb.NoExpiry {
		return err
	}
	return s.write(keyRequest("PEXPIREAT", key, strconv.FormatInt(record.ExpireAtMs, 10)))
}

// replaceKey is copyKey for a key that the cluster may hold.
func (s *sink) replaceKey(r *rdb.Reader, record *rdb.Record) error {
	if err := errors.Join(s.use(record.DB), s.write(keyRequest("UNLINK", string(record.Key)))); err != nil {
		return err
	}
	return s.copyKey(r, record)
}

// pieces builds the commands that add to one key.
type pieces struct {
	sink  *sink
	key   string
	args  []string
	bytes int
	times fieldTimes // of the fields in args
}

func (p *pieces) add(command string, items ...[]byte) error {
	if p.args == nil {
		p.args = append(make([]string, 0, 2+len(items)), command, p.key)
	}
	for _, item := range items {
		p.args = append(p.args, string(item))
		p.bytes += len(item)
	}
	if len(p.args) < maxPieceArgs && p.bytes < maxPieceBytes {
		return nil
	}
	return p.send()
}

func (p *pieces) send() error {
	args := p.args
	if p.args, p.bytes = nil, 0; args == nil {
		return nil
	}
	requests := append([]request{{p.key, args}}, p.times.requests(p.key)...)
	p.times = nil
	for _, r := range requests {
		if err := p.sink.write(r); err != nil {
			return err
		}
	}
	return nil
}

// streamPayload encodes a stream for RESTORE, the only command that carries
// everything about its groups.
func streamPayload(r *rdb.Reader) ([]byte, error) {
	const entriesPerNode, entryOverhead = 100, 16
	var entries []rdb.StreamEntry
	size := 0
	state, err := r.ReadStream(func(entry rdb.StreamEntry) error {
		entry.Pairs = slices.Clone(entry.Pairs)
		for i, item := range entry.Pairs {
			entry.Pairs[i] = bytes.Clone(item)
			size += len(item)
		}
		if size += entryOverhead; size > maxStreamBytes {
			return fmt.Errorf("the stream is larger than %s", progress.Bytes(maxStreamBytes))
		}
		entries = append(entries, entry)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return rdb.AppendPayload(nil, state.Type(), false, func(w *rdb.Writer) {
		w.Count((len(entries) + entriesPerNode - 1) / entriesPerNode)
		for node := range slices.Chunk(entries, entriesPerNode) {
			w.StreamNode(len(node), func(yield func(rdb.StreamID, [][]byte) bool) {
				for _, entry := range node {
					if !yield(entry.ID, entry.Pairs) {
						return
					}
				}
			})
		}
		w.StreamState(state)
	})
}
