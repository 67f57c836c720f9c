package stdlib

import "github.com/slotd/slotd/internal/lua"

// sorter is a quicksort on the median of three. It compares and swaps in Lua 5.1's
// order, on which the places of equal elements depend. It works in place, so that
// a comparison that fails loses no element.
type sorter struct {
	lua.Frame
	table  *lua.Table
	before lua.Value // nil for <
}

func sortTable(f lua.Frame) int {
	s := &sorter{Frame: f, table: f.Table(1)}
	if !f.Get(2).IsNil() {
		s.before = f.Function(2).Value()
	}
	f.SetCount(2)
	s.sort(1, s.table.Len())
	return 0
}

// sort recurses only into the shorter part, which bounds its depth.
func (s *sorter) sort(first, last int) {
	for first < last {
		middle := (first + last) / 2
		s.order(first, last)
		if middle > first && !s.order(first, middle) {
			s.order(middle, last)
		}
		if last-first <= 2 {
			return
		}
		if pivot := s.partition(first, middle, last); pivot-first < last-pivot {
			s.sort(first, pivot-1)
			first = pivot + 1
		} else {
			s.sort(pivot+1, last)
			last = pivot - 1
		}
	}
}

// partition returns the final place of the middle element. The two ends are on
// their sides of it already, so only a comparison that is no order runs past them.
func (s *sorter) partition(first, middle, last int) int {
	pivot, aside := s.at(middle), last-1
	s.swap(middle, aside)
	for up, down := first+1, aside-1; ; up, down = up+1, down-1 {
		for ; s.less(s.at(up), pivot); up++ {
			s.requireOrder(up <= last)
		}
		for ; s.less(pivot, s.at(down)); down-- {
			s.requireOrder(down >= first)
		}
		if down < up {
			s.swap(aside, up)
			return up
		}
		s.swap(up, down)
	}
}

func (s *sorter) requireOrder(holds bool) {
	if !holds {
		s.Fail("invalid order function for sorting")
	}
}

func (s *sorter) order(low, high int) (swapped bool) {
	if swapped = s.less(s.at(high), s.at(low)); swapped {
		s.swap(low, high)
	}
	return swapped
}

func (s *sorter) at(i int) lua.Value { return s.table.At(i) }

func (s *sorter) less(a, b lua.Value) bool {
	if s.before.Truth() {
		return s.Invoke(s.before, a, b).Truth()
	}
	s.State.Step(1)
	return s.Less(a, b)
}

func (s *sorter) swap(i, j int) {
	a, b := s.at(i), s.at(j)
	s.State.SetAt(s.table, i, b)
	s.State.SetAt(s.table, j, a)
}
