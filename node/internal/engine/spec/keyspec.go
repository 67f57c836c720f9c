package spec

import (
	"iter"

	"github.com/slotd/slotd/internal/number"
)

// KeySpec locates some of a command's keys, as a key specification of Redis does.
type KeySpec struct {
	Flags KeyFlags
	// Index is where the keys begin or, with a Keyword, where the search for
	// that begins; a negative Index searches back from the end.
	Index int
	// Keyword, in upper case, is the argument that the keys follow.
	Keyword string
	// Counted says that a count of the keys comes first.
	Counted bool
	// Last is the last key's distance from the first or, if negative, its
	// index from the end.
	Last int
	Step int
	// Limit, if above one, gives the keys only that fraction of the remaining arguments.
	Limit int
}

// Key describes the key at an index.
func Key(index int, flags KeyFlags) KeySpec { return KeySpec{Flags: flags, Index: index, Step: 1} }

// KeyRange describes every step-th argument from first to last, which counts
// from the end if it is negative.
func KeyRange(first, last, step int, flags KeyFlags) KeySpec {
	if last >= 0 {
		last -= first
	}
	return KeySpec{Flags: flags, Index: first, Last: last, Step: step}
}

// CountedKeys describes the keys that follow their count, which is at index.
func CountedKeys(index int, flags KeyFlags) KeySpec {
	return KeySpec{Flags: flags, Index: index, Counted: true, Step: 1}
}

// FirstKey is the Keys of a command whose first argument is its only key.
func FirstKey(flags KeyFlags) []KeySpec { return []KeySpec{Key(1, flags)} }

// AppendIndexes appends the indexes of the keys among args. Malformed arguments give none.
func (k *KeySpec) AppendIndexes(indexes []int, args [][]byte) []int {
	first := k.begin(args)
	if first <= 0 || first >= len(args) {
		return indexes
	}
	last := first + k.Last
	switch {
	case k.Counted:
		count, ok := number.ParseInt(args[first])
		if !ok || count < 1 || count >= int64(len(args)) {
			return indexes
		}
		first, last = first+1, first+1+(int(count)-1)*k.Step
	case k.Limit > 1:
		last += (len(args) - first) / k.Limit
	case k.Last < 0:
		last = len(args) + k.Last
	}
	for i := first; i <= last && last < len(args); i += k.Step {
		indexes = append(indexes, i)
	}
	return indexes
}

func (k *KeySpec) begin(args [][]byte) int {
	if k.Keyword == "" {
		return k.Index
	}
	i, direction := k.Index, 1
	if i < 0 {
		i, direction = len(args)+i, -1
	}
	for ; i > 0 && i < len(args); i += direction {
		if Is(args[i], k.Keyword) {
			return i + 1
		}
	}
	return 0
}

// AppendKeyIndexes appends the indexes of all the command's keys among args.
func (c *Command[C]) AppendKeyIndexes(indexes []int, args [][]byte) []int {
	if c.FindKeys != nil {
		return c.FindKeys(indexes, args)
	}
	for i := range c.Keys {
		indexes = c.Keys[i].AppendIndexes(indexes, args)
	}
	return indexes
}

// VisitKeys gives visit the index and the flags of each key among args. It uses
// the room of scratch, and returns that.
func (c *Command[C]) VisitKeys(scratch []int, args [][]byte, visit func(index int, flags KeyFlags)) []int {
	if c.FindKeys != nil {
		// Such a command has one kind of key, or a source and then a destination.
		scratch = c.FindKeys(scratch[:0], args)
		for n, i := range scratch {
			visit(i, c.Keys[min(n, 1)*(len(c.Keys)-1)].Flags)
		}
		return scratch
	}
	for k := range c.Keys {
		flags := c.Keys[k].Flags
		if flags&VariableFlags != 0 && c.KeyFlagsFor != nil {
			flags = c.KeyFlagsFor(args)
		}
		scratch = c.Keys[k].AppendIndexes(scratch[:0], args)
		for _, i := range scratch {
			visit(i, flags)
		}
	}
	return scratch
}

// KeyFlags say what a command does with a key. They mean what they do in Redis.
type KeyFlags uint16

// The key flags.
const (
	RO KeyFlags = 1 << iota // read
	RW                      // read and written
	OW                      // overwritten
	RM                      // removed
	Access
	Update
	Insert
	Delete
	NotKey // routed like a key, as a shard channel is
	Incomplete
	VariableFlags
)

// Names yields the flags as COMMAND shows them.
func (f KeyFlags) Names() iter.Seq[string] {
	return bitNames(uint32(f), "RO", "RW", "OW", "RM", "access", "update", "insert", "delete",
		"not_key", "incomplete", "variable_flags")
}
