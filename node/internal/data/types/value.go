// Package types describes a key's value to the code that handles every type
// alike. Each package below this one is a data type, and has a Descriptor.
//
// A value is either a run of bytes, which the store keeps inside the key's
// entry, or an Object on the Go heap. Strings, and collections up to about a
// thousand elements, are bytes. Large collections and streams are objects.
package types

import "iter"

// Kind is the number of a data type in memory. No file or message holds it.
type Kind uint8

// The kinds that commands of several groups name. Any other type declares its
// kind in its own package, from FirstModuleKind up.
const (
	String Kind = iota
	List
	Set
	SortedSet
	Hash
	Stream
)

const (
	// FirstModuleKind is the lowest kind for a type that Redis has as a module.
	FirstModuleKind = 6
	// MaxKinds is how many kinds the store's entries can tell apart.
	MaxKinds = 64
)

// Value is the content of a key.
type Value struct {
	Kind Kind
	// Bytes holds a string or a packed collection when Object is nil. Bytes
	// that come from the store are borrowed: they are valid until the key is
	// next written or its slot is unlocked.
	Bytes  []byte
	Object Object
}

// Size returns the bytes of memory that the value counts for, in constant time.
func (v Value) Size() int {
	if v.Object != nil {
		return v.Object.Size()
	}
	return len(v.Bytes)
}

// Object is a value on the Go heap. It is not safe for concurrent use.
type Object interface {
	// Size returns the bytes of memory that the object holds, in constant time.
	Size() int
	// Clone returns an independent object that shares the receiver's chunks
	// until either side writes to them. The two may then be used from different
	// goroutines, which is how a snapshot reads a collection that is changing.
	Clone() Object
}

// Pieces is a long string as a snapshot has it. Its Size is its length.
type Pieces interface {
	Object
	// Pieces yields the string in order, the same each time. It lends the bytes.
	Pieces() iter.Seq[[]byte]
}

// Collection is a reusable handle on a list, set, sorted set or hash that hides
// whether it is packed or an Object.
type Collection interface {
	// Load points the handle at v; a Value with neither Bytes nor Object is an
	// empty collection. The handle's first change copies v.Bytes to a buffer
	// of its own. An Object is changed in place.
	Load(v Value, limits *Limits)
	// EditInPlace, which follows Load, lets the handle write to those Bytes, up to their capacity.
	EditInPlace()
	// Value returns the current content. Its Bytes are valid until the next
	// call of Load or of a method that changes the collection.
	Value() Value
	// Bytes and Object return the parts of Value, and are quicker.
	Bytes() []byte
	Object() Object
	// Len returns the number of elements.
	Len() int
}

// Limits are the sizes up to which collections stay packed. Each field holds
// the setting of the same name.
type Limits struct {
	HashMaxListpackEntries int
	HashMaxListpackValue   int
	ListMaxListpackSize    int
	SetMaxIntsetEntries    int
	SetMaxListpackEntries  int
	SetMaxListpackValue    int
	ZsetMaxListpackEntries int
	ZsetMaxListpackValue   int
	StreamNodeMaxEntries   int
	StreamNodeMaxBytes     int
	HLLSparseMaxBytes      int
}
