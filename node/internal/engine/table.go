package engine

import (
	"iter"
	"slices"
	"strings"
)

// Table finds commands by name, whatever its case. It is immutable.
type Table struct {
	sorted  []*Spec
	buckets []*Spec // open addressing, at most a quarter full
	size    int     // of the whole tree, in the root
}

// NewTable builds a table. Rows of one name are merged, so that packages can
// each add subcommands to a command that the first of them declares.
func NewTable(specs ...[]Spec) *Table {
	size := 0
	t := newTable(slices.Concat(specs...), "", &size)
	t.size = size
	return t
}

func newTable(specs []Spec, prefix string, nextID *int) *Table {
	slices.SortStableFunc(specs, func(a, b Spec) int { return strings.Compare(a.Name, b.Name) })
	t := &Table{buckets: make([]*Spec, 4)}
	for i := range specs {
		if n := len(t.sorted); n == 0 || t.sorted[n-1].Name != specs[i].Name {
			t.sorted = append(t.sorted, &specs[i])
		} else if specs[i].Handler == nil {
			t.sorted[n-1].Flags |= specs[i].Flags
			t.sorted[n-1].Subcommands = slices.Concat(t.sorted[n-1].Subcommands, specs[i].Subcommands)
		} else {
			panic("command: " + prefix + specs[i].Name + " is declared twice")
		}
	}
	for len(t.buckets) < 4*len(t.sorted) {
		t.buckets = make([]*Spec, 2*len(t.buckets))
	}
	for _, s := range t.sorted {
		s.id, s.fullName = *nextID, prefix+s.Name
		*nextID++
		if len(s.Subcommands) > 0 {
			s.subcommands = newTable(slices.Clone(s.Subcommands), s.fullName+"|", nextID)
			for _, child := range s.subcommands.sorted {
				child.Flags |= s.Flags & Debugging
			}
		}
		if s.ExclusiveIf != nil {
			s.Refine = s.addExclusive
		}
		if len(s.Keys) == 1 && s.FindKeys == nil && s.Keys[0] == Key(s.Keys[0].Index, s.Keys[0].Flags) && s.Keys[0].Index < max(s.Arity, -s.Arity) {
			s.soleKey = s.Keys[0].Index
		}
		i := t.home([]byte(s.Name))
		for t.buckets[i] != nil {
			i = (i + 1) & (len(t.buckets) - 1)
		}
		t.buckets[i] = s
	}
	return t
}

func (s *Spec) addExclusive(args [][]byte, flags Flags) Flags {
	if s.ExclusiveIf(args) {
		flags |= Exclusive
	}
	return flags
}

// home hashes the length and four of the letters, which tells most names apart.
func (t *Table) home(name []byte) int {
	n := len(name)
	letters := uint32(name[0]) | uint32(name[n/3])<<8 | uint32(name[n/2])<<16 | uint32(name[n-1])<<24
	return int((letters|0x20202020+uint32(n))*0x9e3779b1>>16) & (len(t.buckets) - 1)
}

// Find returns the command of that name, or nil. A nil Table has none.
func (t *Table) Find(name []byte) *Spec {
	if t == nil || len(name) == 0 {
		return nil
	}
	for i := t.home(name); ; i = (i + 1) & (len(t.buckets) - 1) {
		if s := t.buckets[i]; s == nil || Is(name, s.Name) {
			return s
		}
	}
}

// Resolve returns the command or subcommand that a request names, or nil.
func (t *Table) Resolve(args [][]byte) *Spec {
	s := t.Find(args[0])
	if s != nil && s.subcommands != nil && len(args) > 1 {
		return s.subcommands.Find(args[1])
	}
	return s
}

// Commands returns the table's commands in order of name. A nil Table has none.
func (t *Table) Commands() []*Spec {
	if t == nil {
		return nil
	}
	return t.sorted
}

// Children returns the table of a registered command's subcommands, which is nil if it has none.
func (s *Spec) Children() *Table { return s.subcommands }

// All yields each command, followed by its subcommands.
func (t *Table) All() iter.Seq[*Spec] {
	return func(yield func(*Spec) bool) {
		for _, s := range t.sorted {
			for _, each := range append([]*Spec{s}, s.subcommands.Commands()...) {
				if !yield(each) {
					return
				}
			}
		}
	}
}
