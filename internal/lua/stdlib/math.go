package stdlib

import (
	"math"
	"math/rand/v2"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/numeral"
)

func mathLibrary(s *lua.State) *lua.Table {
	g := new(generator)
	const radiansPerDegree = math.Pi / 180
	functions := map[string]lua.Native{
		"random": g.random,
		"floor":  func(f lua.Frame) int { return f.ReturnNumber(math.Floor(f.Float(1))) },
		"randomseed": func(f lua.Frame) int {
			*g = generator{state: uint64(uint32(f.Int(1)))<<16 | 0x330e, run: s.Runs()}
			return 0
		},
		"min": extreme(func(n, best float64) bool { return n < best }),
		"max": extreme(func(n, best float64) bool { return n > best }),
		"ldexp": func(f lua.Frame) int {
			exponent := f.Int(2)
			return f.ReturnNumber(math.Ldexp(f.Float(1), exponent))
		},
		"frexp": func(f lua.Frame) int {
			fraction, exponent := math.Frexp(f.Float(1))
			return f.ReturnNumber(fraction) + f.ReturnNumber(float64(exponent))
		},
		"modf": func(f lua.Frame) int {
			whole, fraction := math.Modf(f.Float(1))
			if math.IsInf(whole, 0) {
				fraction = math.Copysign(0, whole)
			}
			return f.ReturnNumber(whole) + f.ReturnNumber(fraction)
		},
	}
	for name, of := range map[string]func(float64) float64{
		"abs": math.Abs, "ceil": math.Ceil, "sqrt": math.Sqrt, "exp": nearOverflow(math.Exp, 1), "log": partial(math.Log), "log10": log10,
		"sin": partial(math.Sin), "cos": partial(math.Cos), "tan": partial(math.Tan), "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": nearOverflow(math.Sinh, 2), "cosh": nearOverflow(math.Cosh, 2), "tanh": math.Tanh,
		"deg": func(n float64) float64 { return n / radiansPerDegree },
		"rad": func(n float64) float64 { return n * radiansPerDegree },
	} {
		functions[name] = func(f lua.Frame) int {
			n := f.Float(1)
			if !math.IsNaN(n) || name == "abs" { // a NaN keeps its sign
				n = of(n)
			}
			return f.ReturnNumber(n)
		}
	}
	for name, of := range map[string]func(a, b float64) float64{"atan2": arcTangent, "fmod": remainder, "pow": numeral.Power} {
		functions[name] = func(f lua.Frame) int {
			b := f.Float(2) // C compilers evaluate the last argument first, which decides the error
			return f.ReturnNumber(of(f.Float(1), b))
		}
	}
	library := s.Library(functions)
	s.SetField(library, "mod", library.Field("fmod"))
	s.SetField(library, "pi", lua.Number(math.Pi))
	s.SetField(library, "huge", lua.Number(math.Inf(1)))
	return library
}

// partial gives a function C's result outside its domain.
func partial(of func(float64) float64) func(float64) float64 {
	return func(x float64) float64 {
		if y := of(x); !math.IsNaN(y) {
			return y
		}
		return numeral.Invalid(x, x)
	}
}

// nearOverflow mends a function like exp(|x|)/divisor, for which Go gives infinity too soon.
func nearOverflow(of func(float64) float64, divisor float64) func(float64) float64 {
	return func(x float64) float64 {
		y := of(x)
		if math.IsInf(y, 0) {
			root := math.Exp(math.Abs(x) / 2)
			return math.Copysign(root/divisor*root, y)
		}
		return y
	}
}

func arcTangent(y, x float64) float64 {
	if angle := math.Atan2(y, x); !math.IsNaN(angle) {
		return angle
	}
	return numeral.Invalid(x, y)
}

func remainder(a, b float64) float64 {
	if x, y := int64(a), int64(b); x > 0 && y > 0 && float64(x) == a && float64(y) == b && a < 1<<62 && b < 1<<62 {
		return float64(x % y) // many times faster
	}
	if n := math.Mod(a, b); !math.IsNaN(n) {
		return n
	}
	return numeral.Invalid(a, b)
}

// log10 is exact for a power of ten, as C's is and Go's is not: scripts count digits with it.
func log10(n float64) float64 {
	log := math.Log10(n)
	if whole := math.Round(log); math.Abs(whole) < 300 && math.Pow10(int(whole)) == n {
		return whole
	}
	return log
}

func extreme(beats func(n, best float64) bool) lua.Native {
	return func(f lua.Frame) int {
		best := f.Float(1)
		for i := 2; i <= f.Count(); i++ {
			if n := f.Float(i); beats(n, best) {
				best = n
			}
		}
		return f.ReturnNumber(best)
	}
}

// generator is POSIX's lrand48, so that a seed gives the numbers that it gives in Redis.
type generator struct {
	state uint64
	run   int // in which it was seeded; a seed is not for the next program
}

func (g *generator) fraction(run int) float64 {
	if g.run != run {
		g.state, g.run = rand.Uint64(), run
	}
	g.state = (g.state*0x5deece66d + 0xb) & (1<<48 - 1)
	return float64(g.state>>17%math.MaxInt32) / math.MaxInt32
}

func (g *generator) random(f lua.Frame) int {
	fraction, count := g.fraction(f.State.Runs()), f.Count()
	switch {
	case count == 0:
		return f.ReturnNumber(fraction)
	case count > 2:
		f.Fail("wrong number of arguments")
	}
	least, most := 1, f.Int(1)
	if count == 2 {
		least, most = most, f.Int(2)
	}
	if least > most {
		f.BadArgument(count, "interval is empty")
	}
	return f.ReturnNumber(math.Floor(fraction*float64(int32(most-least+1))) + float64(least))
}
