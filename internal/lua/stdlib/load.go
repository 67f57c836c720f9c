package stdlib

import (
	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/compiler"
)

func loadString(f lua.Frame) int { return compile(f, f.Text(1), f.TextOr(2, f.Text(1))) }

func load(f lua.Frame) int {
	name := f.TextOr(2, "=(load)")
	reader, source := f.Function(1), f.State.NewBuilder()
	for f.SetCount(2); ; f.SetCount(2) {
		f.Push(reader.Value())
		problem, failed := f.Protect(0, nil)
		piece := f.Get(3)
		if !failed && !piece.IsNil() && !piece.IsText() {
			problem, failed = f.State.NewString(f.Where(1)+"reader function must return a string"), true
		}
		before := source.Len()
		if source.AddValue(piece); failed {
			source.Finish()
			return f.Return(lua.Nil()) + f.Return(problem)
		} else if source.Len() == before {
			return compile(f, source.Finish().Text(), name)
		}
	}
}

func compile(f lua.Frame, source, name string) int {
	const bytesPerProgress = 32 * compiler.ProgressTokens // roughly what compiling takes
	s, held := f.State, 0
	s.Step(len(source))
	chunk, err := lua.Compile(source, beforeZero(name), compiler.Options{Depth: f.Depth(), Progress: func() {
		held += bytesPerProgress
		s.Hold(bytesPerProgress)
		s.Step(lua.SlowStep)
	}})
	if s.Hold(-held); err != nil {
		return f.Return(lua.Nil()) + f.ReturnString(err.Error())
	}
	s.Charge(chunk.Bytes)
	return f.Return(s.Load(chunk, f.Globals).Value())
}

// target returns the function that the first argument is, or that runs at the level that it gives.
func target(f lua.Frame, level func() int) *lua.Function {
	if fn := f.Get(1).Function(); fn != nil {
		return fn
	}
	if level() < 0 {
		f.BadArgument(1, "level must be non-negative")
	}
	fn, exists := f.Caller(level())
	if !exists {
		f.BadArgument(1, "invalid level")
	} else if fn == nil {
		f.Fail("no function environment for tail call at level %d", level())
	}
	return fn
}

func getEnvironment(f lua.Frame) int {
	if fn := target(f, func() int { return f.IntOr(1, 1) }); !fn.IsNative() {
		return f.Return(fn.Env.Value())
	}
	return f.Return(f.Globals.Value())
}

func setEnvironment(f lua.Frame) int {
	env, fn := f.Table(2), target(f, func() int { return f.Int(1) })
	if level, ok := f.State.ToNumber(f.Get(1)); ok && level == 0 {
		f.Globals = env
		return 0
	}
	if fn.IsNative() {
		f.Fail("'setfenv' cannot change environment of given object")
	}
	fn.Env = env
	return f.Return(fn.Value())
}
