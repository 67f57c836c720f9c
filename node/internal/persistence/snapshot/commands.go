package snapshot

import (
	"bufio"
	"context"
	"io"
	"strconv"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/data/types/stream"
)

// A collection is added in commands that end once they have this many elements
// or bytes.
const (
	pieceElements = 64
	pieceBytes    = 64 << 10
)

// WriteCommands writes commands that build the snapshot's keys, though not its
// function libraries, on a node that lacks them. Large keys come in pieces.
func (s *Snapshot) WriteCommands(ctx context.Context, out io.Writer) error {
	w := commandWriter{out: bufio.NewWriterSize(yielding{ctx, out, &s.pacer}, 256<<10), codec: NewCodec(&s.config.Limits)}
	db := journal.NoDB
	err := s.each(ctx, func(record *store.Record) error {
		if record.DB != db {
			db = record.DB
			w.write(journal.AppendSelect(w.out.AvailableBuffer(), db))
		}
		w.key = record.Key
		w.value(record.Value)
		if record.ExpiresAt != store.NoExpiry {
			w.command("PEXPIREAT", strconv.AppendInt(nil, record.ExpiresAt, 10))
		}
		return w.err
	})
	if err != nil {
		return err
	}
	return w.out.Flush()
}

// commandWriter writes commands on one key after another. Its first error sticks.
type commandWriter struct {
	out   *bufio.Writer
	codec *Codec
	key   []byte
	err   error

	// The arguments that the next command has after its key.
	encoded []byte
	count   int
}

func (w *commandWriter) value(v types.Value) {
	c := w.codec
	switch v.Kind {
	case types.String:
		w.command("SET", v.Bytes)
	case types.List:
		c.list.Load(v, c.limits)
		for element := range c.list.All() {
			w.element("RPUSH", element)
		}
		w.command("RPUSH")
	case types.Set:
		c.set.Load(v, c.limits)
		for member := range c.set.All() {
			w.element("SADD", member)
		}
		w.command("SADD")
	case types.SortedSet:
		c.zset.Load(v, c.limits)
		var digits []byte
		for member, score := range c.zset.All() {
			digits = number.AppendFloat(digits[:0], score)
			w.element("ZADD", digits, member)
		}
		w.command("ZADD")
	case types.Hash:
		c.hash.Load(v, c.limits)
		for field, value := range c.hash.All() {
			w.element("HSET", field, value)
		}
		w.command("HSET")
	case types.Stream:
		w.stream(v.Object.(*stream.Stream))
	case types.Bloom:
		for chunk, data := range v.Object.(*bloom.Filter).Chunks(0) {
			w.command("BF.LOADCHUNK", strconv.AppendInt(nil, chunk, 10), data)
		}
	}
}

// stream starts by restoring the groups on an empty stream. No other command
// can recreate a pending entry that has been deleted, or a consumer's clock.
func (w *commandWriter) stream(s *stream.Stream) {
	if s.GroupCount() > 0 || s.Len() == 0 {
		payload, err := rdb.AppendPayload(nil, rdb.Stream, false, func(out *rdb.Writer) {
			out.Count(0)
			out.StreamState(rdb.StreamState{Groups: groupsOf(s)})
		})
		if w.err == nil {
			w.err = err
		}
		w.command("RESTORE", []byte("0"), payload)
	}
	var id []byte
	for entry := range s.Range(stream.ID{}, stream.MaxID()) {
		id = entry.ID.Append(id[:0])
		w.add(id)
		w.command("XADD", w.codec.pairsOf(entry)...)
	}
	w.command("XSETID", s.LastID.Append(nil),
		[]byte("ENTRIESADDED"), strconv.AppendInt(nil, s.EntriesAdded, 10),
		[]byte("MAXDELETEDID"), s.MaxDeletedID.Append(nil))
}

func (w *commandWriter) add(args ...[]byte) {
	for _, arg := range args {
		w.encoded = resp.AppendBulk(w.encoded, arg)
	}
	w.count += len(args)
}

func (w *commandWriter) element(name string, args ...[]byte) {
	if w.add(args...); w.count >= pieceElements*len(args) || len(w.encoded) >= pieceBytes {
		w.command(name)
	}
}

// command ends the pending arguments with args and writes them, if there are any.
func (w *commandWriter) command(name string, args ...[]byte) {
	if w.add(args...); w.count == 0 {
		return
	}
	head := resp.AppendArray(w.out.AvailableBuffer(), 2+w.count)
	w.write(resp.AppendBulk(resp.AppendBulk(head, name), w.key))
	w.write(w.encoded)
	w.encoded, w.count = w.encoded[:0], 0
}

func (w *commandWriter) write(p []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(p)
	}
}
