package spec

import (
	"iter"
	"slices"
	"strings"
)

// Table finds commands by name, whatever its case. It is immutable.
type Table[C any] struct {
	sorted  []*Command[C]
	buckets []*Command[C] // open addressing, at most a quarter full
	size    int           // of the whole tree, in the root
}

// NewTable builds a table. Rows of one name are merged, so that packages can
// each add subcommands to a command that the first of them declares.
func NewTable[C any](commands ...[]Command[C]) *Table[C] {
	size := 0
	t := newTable(slices.Concat(commands...), "", &size)
	t.size = size
	return t
}

func newTable[C any](commands []Command[C], prefix string, nextID *int) *Table[C] {
	slices.SortStableFunc(commands, func(a, b Command[C]) int { return strings.Compare(a.Name, b.Name) })
	t := &Table[C]{buckets: make([]*Command[C], 4)}
	for i := range commands {
		if n := len(t.sorted); n == 0 || t.sorted[n-1].Name != commands[i].Name {
			t.sorted = append(t.sorted, &commands[i])
		} else if commands[i].Handler == nil {
			t.sorted[n-1].Flags |= commands[i].Flags
			t.sorted[n-1].Subcommands = slices.Concat(t.sorted[n-1].Subcommands, commands[i].Subcommands)
		} else {
			panic("spec: " + prefix + commands[i].Name + " is declared twice")
		}
	}
	for len(t.buckets) < 4*len(t.sorted) {
		t.buckets = make([]*Command[C], 2*len(t.buckets))
	}
	for _, c := range t.sorted {
		c.id, c.fullName = *nextID, prefix+c.Name
		*nextID++
		if len(c.Subcommands) > 0 {
			c.subcommands = newTable(slices.Clone(c.Subcommands), c.fullName+"|", nextID)
			for _, child := range c.subcommands.sorted {
				child.Flags |= c.Flags & Debugging
			}
		}
		if c.ExclusiveIf != nil {
			c.Refine = c.addExclusive
		}
		if len(c.Keys) == 1 && c.FindKeys == nil && c.Keys[0] == Key(c.Keys[0].Index, c.Keys[0].Flags) && c.Keys[0].Index < max(c.Arity, -c.Arity) {
			c.soleKey = c.Keys[0].Index
		}
		i := t.home([]byte(c.Name))
		for t.buckets[i] != nil {
			i = (i + 1) & (len(t.buckets) - 1)
		}
		t.buckets[i] = c
	}
	return t
}

func (c *Command[C]) addExclusive(args [][]byte, flags Flags) Flags {
	if c.ExclusiveIf(args) {
		flags |= Exclusive
	}
	return flags
}

// home hashes the length and four of the letters, which tells most names apart.
func (t *Table[C]) home(name []byte) int {
	n := len(name)
	letters := uint32(name[0]) | uint32(name[n/3])<<8 | uint32(name[n/2])<<16 | uint32(name[n-1])<<24
	return int((letters|0x20202020+uint32(n))*0x9e3779b1>>16) & (len(t.buckets) - 1)
}

// Find returns the command of that name, or nil. A nil Table has none.
func (t *Table[C]) Find(name []byte) *Command[C] {
	if t == nil || len(name) == 0 {
		return nil
	}
	for i := t.home(name); ; i = (i + 1) & (len(t.buckets) - 1) {
		if c := t.buckets[i]; c == nil || Is(name, c.Name) {
			return c
		}
	}
}

// Resolve returns the command or subcommand that a request names, or nil.
func (t *Table[C]) Resolve(args [][]byte) *Command[C] {
	c := t.Find(args[0])
	if c != nil && c.subcommands != nil && len(args) > 1 {
		return c.subcommands.Find(args[1])
	}
	return c
}

// Commands returns the table's commands in order of name. A nil Table has none.
func (t *Table[C]) Commands() []*Command[C] {
	if t == nil {
		return nil
	}
	return t.sorted
}

// Size returns the number of commands and subcommands in a table that NewTable built.
func (t *Table[C]) Size() int { return t.size }

// Children returns the table of a registered command's subcommands, which is nil if it has none.
func (c *Command[C]) Children() *Table[C] { return c.subcommands }

// All yields each command, followed by its subcommands.
func (t *Table[C]) All() iter.Seq[*Command[C]] {
	return func(yield func(*Command[C]) bool) {
		for _, c := range t.sorted {
			for _, each := range append([]*Command[C]{c}, c.subcommands.Commands()...) {
				if !yield(each) {
					return
				}
			}
		}
	}
}

// Is reports whether an argument is the given word, in any case.
func Is(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, b := range arg {
		if w := word[i]; b != w && (b^w != 'a'-'A' || b|0x20-'a' > 'z'-'a') {
			return false
		}
	}
	return true
}
