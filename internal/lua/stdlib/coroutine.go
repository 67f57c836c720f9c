package stdlib

import "github.com/slotd/slotd/internal/lua"

func coroutineFunctions() map[string]lua.Native {
	return map[string]lua.Native{
		"resume": resume, "wrap": wrap, "yield": lua.Frame.Yield,
		"create": func(f lua.Frame) int { return f.Return(newCoroutine(f).Value()) },
		"status": func(f lua.Frame) int { return f.Return(lua.String(coroutineArgument(f).Status().String())) },
		"running": func(f lua.Frame) int {
			if f.IsMain() {
				return f.Return(lua.Nil())
			}
			return f.Return(f.Thread.Value())
		},
	}
}

func coroutineArgument(f lua.Frame) *lua.Thread {
	co := f.Get(1).Thread()
	if co == nil {
		f.BadArgument(1, "coroutine expected")
	}
	return co
}

func newCoroutine(f lua.Frame) *lua.Thread {
	body := f.Get(1).Function()
	if body == nil || body.IsNative() {
		f.BadArgument(1, "Lua function expected")
	}
	return f.NewCoroutine(body)
}

func resume(f lua.Frame) int {
	results, ok := f.Resume(coroutineArgument(f), f.Count()-1)
	return prepend(f, lua.Bool(ok), results)
}

func wrap(f lua.Frame) int {
	co := newCoroutine(f)
	return f.Return(f.State.NewFunction(func(f lua.Frame) int {
		results, ok := f.Resume(co, f.Count())
		if !ok {
			throwAt(f, f.Pop(), 1)
		}
		return results
	}, co.Value()).Value())
}
