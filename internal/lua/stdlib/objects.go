package stdlib

import "github.com/slotd/slotd/internal/lua"

var fieldMetatable = lua.Key("__metatable")

func getMetatable(f lua.Frame) int {
	meta := f.State.Metatable(f.Any(1))
	if meta == nil {
		return f.Return(lua.Nil())
	}
	if shown := meta.Get(fieldMetatable); !shown.IsNil() {
		return f.Return(shown)
	}
	return f.Return(meta.Value())
}

func setMetatable(f lua.Frame) int {
	table, meta := f.Table(1), f.Get(2)
	if f.Count() < 2 || !meta.IsNil() && meta.Table() == nil {
		f.BadArgument(2, "nil or table expected")
	}
	if !f.State.Metamethod(table.Value(), fieldMetatable).IsNil() {
		f.Fail("cannot change a protected metatable")
	}
	f.CheckWritable(table)
	f.State.SetMetatable(table, meta.Table())
	return f.Return(table.Value())
}

func newProxy(f lua.Frame) int {
	var meta *lua.Table
	switch model := f.Get(1); {
	case !model.Truth():
	case model.Kind() == lua.KindBoolean:
		meta = f.State.NewTable(0, 0)
		meta.OfProxy = true
	default:
		if meta = f.State.Metatable(model); meta == nil || !meta.OfProxy {
			f.BadArgument(1, "boolean or proxy expected")
		}
	}
	return f.Return(f.State.NewProxy(meta).Value())
}

// collector keeps the settings of collectgarbage, which change nothing, in order to give them back.
type collector struct {
	settings [2]int
	run      int
}

func (c *collector) control(f lua.Frame) int {
	if c.run != f.State.Runs() {
		*c = collector{[2]int{200, 200}, f.State.Runs()}
	}
	option := beforeZero(f.TextOr(1, "collect"))
	result := lua.Int(0)
	switch option {
	case "count":
		result = lua.Number(float64(f.State.Allocated()) / 1024)
	case "step":
		result = lua.Bool(true)
	case "setpause":
		result, c.settings[0] = lua.Int(c.settings[0]), f.IntOr(2, 0)
	case "setstepmul":
		result, c.settings[1] = lua.Int(c.settings[1]), f.IntOr(2, 0)
	case "collect", "stop", "restart":
	default:
		f.BadArgument(1, "invalid option '"+option+"'")
	}
	if f.IntOr(2, 0); option == "collect" {
		f.Collect()
	}
	return f.Return(result)
}

func addIterators(s *lua.State, globals *lua.Table) {
	known := &s.Iterators
	known.Next, known.Pairs, known.Ipairs = s.NewFunction(nextField), s.NewFunction(nextField), s.NewFunction(nextElement)
	s.SetField(globals, "next", known.Next.Value())
	add := func(name string, generator *lua.Function, start lua.Value) {
		s.SetField(globals, name, s.NewFunction(func(f lua.Frame) int {
			table := f.Table(1)
			return f.Return(generator.Value()) + f.Return(table.Value()) + f.Return(start)
		}).Value())
	}
	add("pairs", known.Pairs, lua.Nil())
	add("ipairs", known.Ipairs, lua.Int(0))
}

func nextField(f lua.Frame) int {
	key, value := f.Next(f.Table(1), f.Get(2))
	if f.Push(key); key.IsNil() {
		return 1
	}
	return 1 + f.Return(value)
}

func nextElement(f lua.Frame) int {
	i := f.Int(2) + 1
	value := f.Table(1).At(i)
	if value.IsNil() {
		return 0
	}
	return f.Return(lua.Int(i)) + f.Return(value)
}
