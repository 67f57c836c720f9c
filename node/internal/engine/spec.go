package engine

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
	// Check, if set, finds what Handler would refuse in the arguments, and changes nothing.
	// It is for a write that has no key, or looks at one before it has read them all.
	Check func(*Call) error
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
