// Package spec declares commands: their flags, the places of their keys, and the
// table that finds them. Dispatch, routing, ACLs, COMMAND and the reference all read it.
package spec

// Command is a row of the command table. C is what its handler is called with,
// which lets this package lie below the engine, whose calls point to their rows.
type Command[C any] struct {
	// Name is in lower case. A subcommand's leaves out its parent's.
	Name string
	// Arity counts the arguments with the name; -n means at least n.
	Arity int
	Flags Flags
	// ACL holds the categories that do not follow from Flags.
	ACL  Category
	Keys []KeySpec
	// FindKeys, if set, appends the indexes of the keys among args. It is for
	// a syntax that Keys can describe only roughly, and args may be malformed.
	FindKeys func(indexes []int, args [][]byte) []int
	// KeyFlagsFor, if set, gives the flags of keys that have VariableFlags.
	KeyFlagsFor func(args [][]byte) KeyFlags
	Channels    ChannelArgs
	// ExclusiveIf, if set, makes the command Exclusive for some arguments.
	ExclusiveIf func(args [][]byte) bool
	// Refine, if set, returns the flags that the command has with these arguments.
	// The caller has entered the store, and holds no slot's lock.
	Refine func(args [][]byte, flags Flags) Flags
	// Prepare, if set, learns what Refine needs to know of a script that TakesTurn. It runs for an authorized request, under no lock.
	Prepare func(args [][]byte)
	// Check, if set, finds what Handler would refuse in the arguments, and changes nothing.
	// It is for a write that has no key, or looks at one before it has read them all.
	Check func(*C) error
	// IsSecret, if set, says whether the i-th argument must be kept out of
	// SLOWLOG and MONITOR. args may be malformed.
	IsSecret func(args [][]byte, i int) bool

	// Group, Since, Summary and Tips are for COMMAND DOCS, COMMAND INFO and the reference.
	Group   string
	Since   string
	Summary string
	Tips    []string
	// Usage shows a subcommand's arguments in its parent's HELP.
	Usage string
	// Differences says how the command differs from Redis's, if it does.
	Differences string

	// Handler may be nil if there are Subcommands and Arity demands one.
	Handler     func(*C) error
	Subcommands []Command[C]

	id          int
	fullName    string
	subcommands *Table[C]
	// soleKey is the index of the key of a command that has exactly one there, or zero.
	soleKey int
}

// InGroup sets the Group of commands and their subcommands, and returns them.
func InGroup[C any](group string, commands []Command[C]) []Command[C] {
	for i := range commands {
		if commands[i].Group == "" {
			commands[i].Group = group
		}
		InGroup(commands[i].Group, commands[i].Subcommands)
	}
	return commands
}

// ID numbers a registered command, from zero to below its table's Size.
func (c *Command[C]) ID() int { return c.id }

// SoleKey returns the index of the key of a registered command that always has exactly one, or zero.
func (c *Command[C]) SoleKey() int { return c.soleKey }

// FullName returns the name of a registered command, such as "get" or "config|get".
func (c *Command[C]) FullName() string { return c.fullName }

// Accepts reports whether a request of that many arguments, with the name, fits the Arity.
func (c *Command[C]) Accepts(args int) bool {
	return args == c.Arity || (c.Arity < 0 && args >= -c.Arity)
}

// Categories returns all of the command's ACL categories.
func (c *Command[C]) Categories() Category {
	all := c.ACL
	for flag, implied := range map[Flags]Category{
		Write: ACLWrite, Admin: ACLAdmin | ACLDangerous, PubSub: ACLPubSub, Fast: ACLFast, Blocking: ACLBlocking,
	} {
		if c.Flags&flag != 0 {
			all |= implied
		}
	}
	if c.Flags&ReadOnly != 0 && all&ACLScripting == 0 {
		all |= ACLRead
	}
	if all&ACLFast == 0 {
		all |= ACLSlow
	}
	return all
}

// ChannelArgs says which of a command's arguments a user needs the channels of.
type ChannelArgs uint8

// The places of channels.
const (
	FirstIsChannel ChannelArgs = iota + 1
	AllAreChannels
	AllArePatterns
)
