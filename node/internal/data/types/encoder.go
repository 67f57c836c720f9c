package types

import (
	"io"
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
)

// A collection is added in commands that end once they have this many elements
// or bytes.
const (
	pieceElements = 64
	pieceBytes    = 64 << 10
)

// CommandEncoder writes keys as the commands that build them. Its first error sticks.
type CommandEncoder struct {
	out    io.Writer
	codecs *Codecs
	key    []byte
	err    error

	// The command that is being gathered, and the arguments that follow its key.
	name, subcommand string
	head, encoded    []byte
	count            int
	long             []longArg
}

// NewCommandEncoder returns an encoder that makes many small writes to out.
func NewCommandEncoder(out io.Writer, codecs *Codecs) *CommandEncoder {
	return &CommandEncoder{out: out, codecs: codecs}
}

// WriteKey writes the commands that build a key where it is missing. A large value comes in pieces.
// expiresAt is zero for a key that does not expire.
func (w *CommandEncoder) WriteKey(key []byte, v Value, expiresAt int64) error {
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

// Command implements CommandWriter.
func (w *CommandEncoder) Command(name string, args ...[]byte) { w.Subcommand(name, "", args...) }

// Subcommand implements CommandWriter.
func (w *CommandEncoder) Subcommand(name, subcommand string, args ...[]byte) {
	w.flush()
	w.name, w.subcommand = name, subcommand
	for _, arg := range args {
		w.add(arg)
	}
	w.flush()
}

// Element implements CommandWriter.
func (w *CommandEncoder) Element(name string, element []byte) {
	w.continueWith(name)
	w.add(element)
	w.flushIfFull(pieceElements)
}

// Pair implements CommandWriter.
func (w *CommandEncoder) Pair(name string, first, second []byte) {
	w.continueWith(name)
	w.add(first)
	w.add(second)
	w.flushIfFull(2 * pieceElements)
}

// Fail implements CommandWriter.
func (w *CommandEncoder) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *CommandEncoder) continueWith(name string) {
	if name != w.name {
		w.flush()
		w.name = name
	}
}

func (w *CommandEncoder) add(arg []byte) {
	if w.count++; len(arg) < pieceBytes {
		w.encoded = resp.AppendBulk(w.encoded, arg)
		return
	}
	w.encoded = append(strconv.AppendInt(append(w.encoded, '$'), int64(len(arg)), 10), "\r\n"...)
	w.long = append(w.long, longArg{len(w.encoded), arg})
	w.encoded = append(w.encoded, "\r\n"...)
}

func (w *CommandEncoder) flushIfFull(maxArgs int) {
	if w.count >= maxArgs || len(w.encoded) >= pieceBytes || len(w.long) > 0 {
		w.flush()
	}
}

// flush writes the command that is being gathered, if there is one.
func (w *CommandEncoder) flush() {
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

func (w *CommandEncoder) write(p []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(p)
	}
}
