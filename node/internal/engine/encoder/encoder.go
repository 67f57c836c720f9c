// Package encoder writes keys as the commands that build them.
package encoder

import (
	"io"
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types"
)

// A collection is added in commands that end once they have this many elements
// or bytes.
const (
	pieceElements = 64
	pieceBytes    = 64 << 10
)

// Encoder writes one key after another. Its first error sticks.
type Encoder struct {
	out    io.Writer
	codecs *types.Codecs
	key    []byte
	err    error

	// The command that is being gathered, and the arguments that follow its key.
	name, subcommand string
	head, encoded    []byte
	count            int
	long             []longArg
}

// New returns an encoder that makes many small writes to out.
func New(out io.Writer, codecs *types.Codecs) *Encoder {
	return &Encoder{out: out, codecs: codecs}
}

// WriteKey writes the commands that build a key where it is missing. A large value comes in pieces.
// expiresAt is zero for a key that does not expire.
func (w *Encoder) WriteKey(key []byte, v types.Value, expiresAt int64) error {
	w.key = key
	if err := w.codecs.Rebuild(w, v); err != nil {
		return err
	}
	if w.flush(); expiresAt != 0 {
		w.Command("PEXPIREAT", strconv.AppendInt(nil, expiresAt, 10))
	}
	return w.err
}

// longArg is an argument that is left out of encoded, and is written from where it lies.
// It is borrowed, so it makes its command full.
type longArg struct {
	at    int
	bytes []byte
}

// Command implements types.CommandWriter.
func (w *Encoder) Command(name string, args ...[]byte) { w.Subcommand(name, "", args...) }

// Subcommand implements types.CommandWriter.
func (w *Encoder) Subcommand(name, subcommand string, args ...[]byte) {
	w.flush()
	w.name, w.subcommand = name, subcommand
	for _, arg := range args {
		w.add(arg)
	}
	w.flush()
}

// Element implements types.CommandWriter.
func (w *Encoder) Element(name string, element []byte) {
	w.continueWith(name)
	w.add(element)
	w.flushIfFull(pieceElements)
}

// Pair implements types.CommandWriter.
func (w *Encoder) Pair(name string, first, second []byte) {
	w.continueWith(name)
	w.add(first)
	w.add(second)
	w.flushIfFull(2 * pieceElements)
}

// Fail implements types.CommandWriter.
func (w *Encoder) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *Encoder) continueWith(name string) {
	if name != w.name {
		w.flush()
		w.name = name
	}
}

func (w *Encoder) add(arg []byte) {
	if w.count++; len(arg) < pieceBytes {
		w.encoded = resp.AppendBulk(w.encoded, arg)
		return
	}
	w.encoded = append(strconv.AppendInt(append(w.encoded, '$'), int64(len(arg)), 10), "\r\n"...)
	w.long = append(w.long, longArg{len(w.encoded), arg})
	w.encoded = append(w.encoded, "\r\n"...)
}

func (w *Encoder) flushIfFull(maxArgs int) {
	if w.count >= maxArgs || len(w.encoded) >= pieceBytes || len(w.long) > 0 {
		w.flush()
	}
}

// flush writes the command that is being gathered, if there is one.
func (w *Encoder) flush() {
	if w.name == "" {
		return
	}
	head := w.head[:0]
	if w.subcommand == "" {
		head = resp.AppendBulk(resp.AppendArray(head, 2+w.count), w.name)
	} else {
		head = resp.AppendBulk(resp.AppendBulk(resp.AppendArray(head, 3+w.count), w.name), w.subcommand)
	}
	w.head = resp.AppendBulk(head, w.key)
	w.write(w.head)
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

func (w *Encoder) write(p []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(p)
	}
}
