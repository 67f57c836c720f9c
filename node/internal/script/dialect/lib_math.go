package dialect

import (
	"math"
	"math/rand/v2"

	lua "github.com/yuin/gopher-lua"
)

func (s *State) mathLibrary() *lua.LTable {
	const radiansPerDegree = math.Pi / 180
	functions := map[string]Function{
		"random": random,
		"randomseed": func(f Frame) int {
			f.State.random = generator{state: uint64(uint32(f.Int(1)))<<16 | 0x330e, seeded: true}
			return 0
		},
		"min":   extreme(func(n, best float64) bool { return n < best }),
		"max":   extreme(func(n, best float64) bool { return n > best }),
		"ldexp": func(f Frame) int { return f.ReturnNumber(math.Ldexp(f.Float(1), f.Int(2))) },
		"frexp": func(f Frame) int {
			fraction, exponent := math.Frexp(f.Float(1))
			return f.ReturnNumber(fraction) + f.ReturnNumber(float64(exponent))
		},
		"modf": func(f Frame) int {
			whole, fraction := math.Modf(f.Float(1))
			if math.IsInf(whole, 0) {
				fraction = math.Copysign(0, whole)
			}
			return f.ReturnNumber(whole) + f.ReturnNumber(fraction)
		},
	}
	for name, of := range map[string]func(float64) float64{
		"abs": math.Abs, "ceil": math.Ceil, "floor": math.Floor, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "log10": log10,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"deg": func(n float64) float64 { return n / radiansPerDegree },
		"rad": func(n float64) float64 { return n * radiansPerDegree },
	} {
		functions[name] = func(f Frame) int { return f.ReturnNumber(of(f.Float(1))) }
	}
	for name, of := range map[string]func(a, b float64) float64{"atan2": math.Atan2, "fmod": math.Mod, "mod": math.Mod, "pow": power} {
		functions[name] = func(f Frame) int { return f.ReturnNumber(of(f.Float(1), f.Float(2))) }
	}
	library := s.Library(functions)
	library.RawSetString("pi", lua.LNumber(math.Pi))
	library.RawSetString("huge", lua.LNumber(math.Inf(1)))
	return library
}

// log10 is exact for a power of ten, as C's is and Go's is not: scripts count digits with it.
func log10(n float64) float64 {
	log := math.Log10(n)
	if whole := math.Round(log); math.Abs(whole) < 300 && math.Pow10(int(whole)) == n {
		return whole
	}
	return log
}

func extreme(beats func(n, best float64) bool) Function {
	return func(f Frame) int {
		best := f.Float(1)
		for i := 2; i <= f.GetTop(); i++ {
			if n := f.Float(i); beats(n, best) {
				best = n
			}
		}
		return f.ReturnNumber(best)
	}
}

// generator is POSIX's lrand48, so that a seed gives the numbers that it gives in Redis.
type generator struct {
	state  uint64
	seeded bool
}

func (g *generator) forgetSeed() { g.seeded = false }

func (g *generator) fraction() float64 {
	if !g.seeded {
		g.state, g.seeded = rand.Uint64(), true
	}
	g.state = (g.state*0x5deece66d + 0xb) & (1<<48 - 1)
	return float64(g.state>>17%math.MaxInt32) / math.MaxInt32
}

func random(f Frame) int {
	fraction, count := f.State.random.fraction(), f.GetTop()
	switch {
	case count == 0:
		return f.ReturnNumber(fraction)
	case count > 2:
		f.Fail("wrong number of arguments")
	}
	least, most := 1, f.Int(count)
	if count == 2 {
		least = f.Int(1)
	}
	if least > most {
		f.BadArgument(count, "interval is empty")
	}
	return f.ReturnNumber(math.Floor(fraction*float64(most-least+1)) + float64(least))
}
