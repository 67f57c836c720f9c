package types

import (
	"errors"
	"fmt"

	"github.com/slotd/slotd/internal/rdb"
)

// Descriptor holds all that generic code needs to know of a data type.
type Descriptor struct {
	Kind Kind
	// Name is what TYPE replies.
	Name string

	// Encodings lists every name that Encoding can return.
	Encodings []string
	// Encoding returns what OBJECT ENCODING replies. It may be nil if there is only one.
	Encoding func(Value) string

	// RDB is the type that values have in files and in DUMP payloads.
	RDB rdb.Type
	// RDBOf, if set, returns the type in which a value is written, as some need a newer one.
	RDBOf func(Value) rdb.Type
	// Newer, if set, names the feature of a value that the first release of slotd cannot hold, or returns "".
	Newer func(Value) string
	// Modules holds, if that is rdb.Module, each ID that can be read. The first is written.
	Modules []rdb.ModuleID

	// Sparse says that a value's Size can be far above the bytes that it takes to
	// send. Such a value is refused unless it fits within maxmemory.
	Sparse bool
	// Noun is what that refusal calls the value.
	Noun string

	// NewCodec returns a codec whose values are packed up to limits.
	NewCodec func(limits *Limits) Codec
}

// EncodingOf returns the encoding of one of the type's values.
func (d *Descriptor) EncodingOf(v Value) string {
	if d.Encoding == nil {
		return d.Encodings[0]
	}
	return d.Encoding(v)
}

func (d *Descriptor) rdbOf(v Value) rdb.Type {
	if d.RDBOf == nil {
		return d.RDB
	}
	return d.RDBOf(v)
}

// Codec converts the values of one type. It is used by one goroutine, for one
// value after another, so it may keep buffers. It never changes a value.
type Codec interface {
	// Read reads the reader's current value, which is not trusted. The result's
	// Bytes are valid until the next call of the codec or the reader. A module's
	// codec reads and writes only the fields, without their ID and their end.
	Read(r *rdb.Reader) (Value, error)
	// Write writes what Read reads.
	Write(w *rdb.Writer, v Value)
	// Rebuild writes commands that make v on a missing key. Their number grows
	// with the value, and their size does not.
	Rebuild(w CommandWriter, v Value)
	// Digest adds the content of v, in a way that does not depend on its encoding.
	Digest(d *Digest, v Value)
}

// CommandWriter writes commands whose first argument is the key that is being
// rebuilt. It borrows the arguments.
type CommandWriter interface {
	// Command writes one command.
	Command(name string, args ...[]byte)
	// Subcommand writes one command whose key follows a subcommand.
	Subcommand(name, subcommand string, args ...[]byte)
	// Element adds an argument to a command that takes any number of them. The
	// writer starts another such command whenever that one is large enough.
	Element(name string, element []byte)
	// Pair is Element for two arguments that belong together.
	Pair(name string, first, second []byte)
	// Fail gives up the key, and with it the whole output.
	Fail(err error)
}

// ErrEmpty reports a collection without elements, which no key can hold. Old
// versions of Redis could save one.
var ErrEmpty = errors.New("the collection is empty")

// NonEmpty returns the value of a collection whose reading ended with err.
func NonEmpty(collection Collection, err error) (Value, error) {
	if err == nil && collection.Len() == 0 {
		err = ErrEmpty
	}
	return collection.Value(), err
}

// Unique returns an error unless a part of a value that is being read was new.
func Unique(added bool, what string, name []byte) error {
	if added {
		return nil
	}
	return fmt.Errorf("the %s %.64q occurs twice", what, name)
}
