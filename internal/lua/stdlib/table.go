package stdlib

import "github.com/slotd/slotd/internal/lua"

func tableFunctions() map[string]lua.Native {
	return map[string]lua.Native{
		"concat": join, "insert": insert, "remove": remove, "sort": sortTable, "maxn": maxIndex,
		"foreach": forEachField, "foreachi": forEachElement,
		"getn": func(f lua.Frame) int { return f.Return(lua.Int(f.Table(1).Len())) },
		"setn": func(f lua.Frame) int {
			f.Table(1)
			f.Fail("'setn' is obsolete")
			return 0
		},
	}
}

func join(f lua.Frame) int {
	separator, table := f.TextOr(2, ""), f.Table(1)
	out := f.State.NewBuilder()
	for i, last := f.IntOr(3, 1), f.IntOr(4, table.Len()); i <= last; i++ {
		v := table.At(i)
		if f.State.Step(2); !v.IsText() {
			f.Fail("invalid value (%s) at index %d in table for 'concat'", v.Kind(), i)
		}
		if out.AddValue(v); i < last && separator != "" {
			out.Add(separator)
		}
	}
	return f.Return(out.Finish())
}

func insert(f lua.Frame) int {
	s, table := f.State, f.Table(1)
	end := table.Len() + 1
	position := end
	if f.Count() == 3 {
		position = f.Int(2)
	} else if f.Count() != 2 {
		f.Fail("wrong number of arguments to 'insert'")
	}
	f.CheckWritable(table)
	if position == end && !f.Get(f.Count()).IsNil() {
		s.Set(table, lua.Int(end), f.Get(f.Count()))
		return 0
	}
	if position >= 1 && position < end {
		s.Step(end - position)
		elements := table.Elements()
		last := elements[end-2]
		copy(elements[position:], elements[position-1:])
		s.Append(table, last)
	} else {
		for i := end; i > position; i-- {
			s.Step(1)
			s.SetAt(table, i, table.At(i-1))
		}
	}
	s.SetAt(table, position, f.Get(f.Count()))
	return 0
}

func remove(f lua.Frame) int {
	elements := f.Table(1).Elements()
	position := f.IntOr(2, len(elements))
	if position < 1 || position > len(elements) {
		return 0
	}
	f.State.Step(len(elements) - position)
	removed := elements[position-1]
	copy(elements[position-1:], elements[position:])
	elements[len(elements)-1] = lua.Nil()
	return f.Return(removed)
}

func maxIndex(f lua.Frame) int {
	most := 0.0
	for key := range f.State.Pairs(f.Table(1)) {
		if key.IsNumber() {
			most = max(most, key.Float())
		}
	}
	return f.ReturnNumber(most)
}

func forEachField(f lua.Frame) int {
	table, visit := f.Table(1), f.Function(2).Value()
	for key, value := range f.State.Pairs(table) {
		if result := f.Invoke(visit, key, value); !result.IsNil() {
			return f.Return(result)
		}
	}
	return 0
}

func forEachElement(f lua.Frame) int {
	table, visit := f.Table(1), f.Function(2).Value()
	for i := range table.Len() {
		if result := f.Invoke(visit, lua.Int(i+1), table.At(i+1)); !result.IsNil() {
			return f.Return(result)
		}
	}
	return 0
}
