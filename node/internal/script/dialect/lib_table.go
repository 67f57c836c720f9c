package dialect

import lua "github.com/yuin/gopher-lua"

func tableFunctions() map[string]Function {
	return map[string]Function{
		"concat": join, "insert": insert, "remove": remove, "sort": sortTable, "maxn": maxIndex,
		"foreach": forEachField, "foreachi": forEachElement,
		"getn": func(f Frame) int { return f.ReturnNumber(float64(Length(f.Table(1)))) },
		"setn": func(f Frame) int {
			f.Table(1)
			f.Fail("'setn' is obsolete")
			return 0
		},
	}
}

func join(f Frame) int {
	table, separator := f.Table(1), f.TextOr(2, "")
	var joined []byte
	for i, last := f.IntOr(3, 1), f.IntOr(4, Length(table)); i <= last; i++ {
		text, ok := ToString(Index(table, i))
		if !ok {
			f.Fail("invalid value (%s) at index %d in table for 'concat'", Index(table, i).Type(), i)
		}
		if joined = f.State.Append(joined, text); i < last {
			joined = f.State.Append(joined, separator)
		}
	}
	return f.ReturnString(string(joined))
}

func insert(f Frame) int {
	table := f.writableTable(1)
	end := Length(table) + 1
	position := end
	if f.GetTop() == 3 {
		position = f.Int(2)
	} else if f.GetTop() != 2 {
		f.Fail("wrong number of arguments to 'insert'")
	}
	if position >= 1 && position < end && end < denseIndexes-1 {
		f.State.Scan(end - position)
		table.Insert(position, f.Get(3))
		return 0
	}
	for i := end; i > position; i-- {
		f.State.Step(1)
		table.RawSetInt(i, Index(table, i-1))
	}
	table.RawSetInt(position, f.Get(f.GetTop()))
	return 0
}

func remove(f Frame) int {
	table := f.writableTable(1)
	last := Length(table)
	position := f.IntOr(2, last)
	switch {
	case position < 1 || position > last:
		return 0
	case last < denseIndexes-1:
		f.State.Scan(last - position)
		return f.Return(table.Remove(position))
	}
	removed := Index(table, position)
	for i := position; i <= last; i++ {
		f.State.Step(1)
		table.RawSetInt(i, Index(table, i+1))
	}
	return f.Return(removed)
}

func maxIndex(f Frame) int {
	var most lua.LNumber
	for key := range Pairs(f.Table(1)) {
		f.State.Step(1)
		if n, ok := key.(lua.LNumber); ok {
			most = max(most, n)
		}
	}
	return f.Return(most)
}

func forEachField(f Frame) int {
	table, visit := f.Table(1), f.function(2)
	for key, value := next(table, lua.LNil); key != lua.LNil; key, value = next(table, key) {
		if result := f.Invoke(visit, key, value); result != lua.LNil {
			return f.Return(result)
		}
	}
	return 0
}

func forEachElement(f Frame) int {
	table, visit := f.Table(1), f.function(2)
	for i := range Length(table) {
		if result := f.Invoke(visit, lua.LNumber(i+1), Index(table, i+1)); result != lua.LNil {
			return f.Return(result)
		}
	}
	return 0
}
