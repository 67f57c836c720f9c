package command

import "iter"

// Spec is a row of the command table.
type Spec struct {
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
	Handler     func(*Call) error
	Subcommands []Spec

	id          int
	fullName    string
	subcommands *Table
	// soleKey is the index of the key of a command that has exactly one there, or zero.
	soleKey int
}

// InGroup sets the Group of commands and their subcommands, and returns them.
func InGroup(group string, specs []Spec) []Spec {
	for i := range specs {
		if specs[i].Group == "" {
			specs[i].Group = group
		}
		InGroup(specs[i].Group, specs[i].Subcommands)
	}
	return specs
}

// FullName returns the name of a registered command, such as "get" or "config|get".
func (s *Spec) FullName() string { return s.fullName }

// Accepts reports whether a request of that many arguments, with the name, fits the Arity.
func (s *Spec) Accepts(args int) bool { return args == s.Arity || (s.Arity < 0 && args >= -s.Arity) }

// Categories returns all of the command's ACL categories.
func (s *Spec) Categories() Category {
	all := s.ACL
	for flag, implied := range map[Flags]Category{
		Write: ACLWrite, Admin: ACLAdmin | ACLDangerous, PubSub: ACLPubSub, Fast: ACLFast, Blocking: ACLBlocking,
	} {
		if s.Flags&flag != 0 {
			all |= implied
		}
	}
	if s.Flags&ReadOnly != 0 && all&ACLScripting == 0 {
		all |= ACLRead
	}
	if all&ACLFast == 0 {
		all |= ACLSlow
	}
	return all
}

// Flags say what a command does and when it may run.
type Flags uint32

// The flags that COMMAND shows, which mean what they do in Redis.
const (
	Write Flags = 1 << iota
	ReadOnly
	DenyOOM
	Admin
	PubSub
	NoScript
	Blocking
	Loading // allowed while the node loads its files
	Stale   // allowed on a replica that may not serve its data
	SkipMonitor
	SkipSlowlog
	Asking
	Fast
	NoAuth
	NoMandatoryKeys
	NoAsyncLoading
	NoMulti
	AllowBusy

	// The rest are not shown.

	// MayReplicate marks a command that is no write but may add to the journal.
	MayReplicate
	// Exclusive stops every other worker while the command runs. It may then
	// touch any key, and read any client and worker.
	Exclusive
	// Roaming marks a command that reads the data without naming keys, and may
	// visit slots one at a time. A transaction that has one is Exclusive. So is the
	// command under a mandate, where it must not see a write that is not yet journaled.
	Roaming
	// Subscribed allows the command to a RESP2 client that has subscriptions.
	Subscribed
	// Brief marks a command that takes constant time although Redis does not call it Fast.
	Brief
	// Immediate runs the command at once inside MULTI, rather than queueing it.
	Immediate
	// Debugging puts a command and its subcommands behind enable-debug-command.
	Debugging
	// Scripted marks a command that runs a script, and so is Interruptible.
	Scripted
)

// Names yields the flags as COMMAND shows them.
func (f Flags) Names() iter.Seq[string] {
	return bitNames(uint32(f), "write", "readonly", "denyoom", "admin", "pubsub", "noscript", "blocking",
		"loading", "stale", "skip_monitor", "skip_slowlog", "asking", "fast", "no_auth",
		"no_mandatory_keys", "no_async_loading", "no_multi", "allow_busy")
}

// Category is a set of ACL categories.
type Category uint32

// The ACL categories.
const (
	ACLKeyspace Category = 1 << iota
	ACLRead
	ACLWrite
	ACLSet
	ACLSortedSet
	ACLList
	ACLHash
	ACLString
	ACLBitmap
	ACLHyperLogLog
	ACLGeo
	ACLStream
	ACLPubSub
	ACLAdmin
	ACLFast
	ACLSlow
	ACLBlocking
	ACLDangerous
	ACLConnection
	ACLTransaction
	ACLScripting

	AllCategories Category = 1<<iota - 1
)

// Names yields the names of the categories, without the "@".
func (c Category) Names() iter.Seq[string] {
	return bitNames(uint32(c), "keyspace", "read", "write", "set", "sortedset", "list", "hash", "string",
		"bitmap", "hyperloglog", "geo", "stream", "pubsub", "admin", "fast", "slow", "blocking",
		"dangerous", "connection", "transaction", "scripting")
}

func bitNames(set uint32, names ...string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for bit, name := range names {
			if set&(1<<bit) != 0 && !yield(name) {
				return
			}
		}
	}
}
