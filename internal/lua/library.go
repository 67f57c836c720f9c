package lua

import (
	"maps"
	"slices"
)

// Library returns a table of functions, in the order of their names.
func (s *State) Library(functions map[string]Native) *Table {
	table := s.NewTable(0, len(functions))
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		s.SetField(table, name, s.NewFunction(functions[name]).Value())
	}
	return table
}

// Seal makes a table read-only, with every table that it leads to.
func (s *State) Seal(t *Table) {
	if t == nil || t.ReadOnly {
		return
	}
	t.ReadOnly = true
	s.Seal(t.meta)
	for _, value := range s.Pairs(t) {
		s.Seal(value.Table())
	}
}
