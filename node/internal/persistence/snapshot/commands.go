package snapshot

import (
	"bufio"
	"context"
	"io"
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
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
	w := commandWriter{out: bufio.NewWriterSize(yieldingWriter{ctx, out, &s.pacer}, 256<<10)}
	codecs := s.types.Codecs(&s.config.Limits)
	db := journal.NoDB
	err := s.each(ctx, func(record *store.Record) error {
		if record.DB != db {
			db = record.DB
			w.write(journal.AppendSelect(w.out.AvailableBuffer(), db))
		}
		w.key = record.Key
		if err := codecs.Rebuild(&w, record.Value); err != nil {
			return keyError(record, err)
		}
		w.flush()
		if record.ExpiresAt != store.NoExpiry {
			w.Command("PEXPIREAT", strconv.AppendInt(nil, record.ExpiresAt, 10))
		}
		return w.err
	})
	if err != nil {
		return err
	}
	return w.out.Flush()
}

// commandWriter is a types.CommandWriter for one key after another. Its first error sticks.
type commandWriter struct {
	out *bufio.Writer
	key []byte
	err error

	// The command that is being gathered, and the arguments that follow its key.
	name, subcommand string
	encoded          []byte
	count            int
	long             []longArg
}

// longArg is an argument that is left out of encoded, and is written from where it lies.
// It is borrowed, so it makes its command full.
type longArg struct {
	at    int
	bytes []byte
}

func (w *commandWriter) Command(name string, args ...[]byte) { w.Subcommand(name, "", args...) }

func (w *commandWriter) Subcommand(name, subcommand string, args ...[]byte) {
	w.flush()
	w.name, w.subcommand = name, subcommand
	for _, arg := range args {
		w.add(arg)
	}
	w.flush()
}

func (w *commandWriter) Element(name string, element []byte) {
	w.continueWith(name)
	w.add(element)
	w.flushIfFull(pieceElements)
}

func (w *commandWriter) Pair(name string, first, second []byte) {
	w.continueWith(name)
	w.add(first)
	w.add(second)
	w.flushIfFull(2 * pieceElements)
}

func (w *commandWriter) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *commandWriter) continueWith(name string) {
	if name != w.name {
		w.flush()
		w.name = name
	}
}

func (w *commandWriter) add(arg []byte) {
	if w.count++; len(arg) < pieceBytes {
		w.encoded = resp.AppendBulk(w.encoded, arg)
		return
	}
	w.encoded = append(strconv.AppendInt(append(w.encoded, '$'), int64(len(arg)), 10), "\r\n"...)
	w.long = append(w.long, longArg{len(w.encoded), arg})
	w.encoded = append(w.encoded, "\r\n"...)
}

func (w *commandWriter) flushIfFull(maxArgs int) {
	if w.count >= maxArgs || len(w.encoded) >= pieceBytes || len(w.long) > 0 {
		w.flush()
	}
}

// flush writes the command that is being gathered, if there is one.
func (w *commandWriter) flush() {
	if w.name == "" {
		return
	}
	head := w.out.AvailableBuffer()
	if w.subcommand == "" {
		head = resp.AppendBulk(resp.AppendArray(head, 2+w.count), w.name)
	} else {
		head = resp.AppendBulk(resp.AppendBulk(resp.AppendArray(head, 3+w.count), w.name), w.subcommand)
	}
	w.write(resp.AppendBulk(head, w.key))
	written := 0
	for _, arg := range w.long {
		w.write(w.encoded[written:arg.at])
		for piece := range slices.Chunk(arg.bytes, pieceBytes) {
			w.write(piece)
		}
		written = arg.at
	}
	w.write(w.encoded[written:])
	clear(w.long)
	w.name, w.subcommand, w.encoded, w.count, w.long = "", "", w.encoded[:0], 0, w.long[:0]
}

func (w *commandWriter) write(p []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(p)
	}
}
