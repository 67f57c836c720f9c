package codecs

import (
	"fmt"
	"math"
	"math/bits"
	"strings"

	"github.com/slotd/slotd/internal/lua"
)

// Bit returns the bit table, whose functions work on 32 bits and return them as signed.
func Bit(s *lua.State) *lua.Table {
	unary := func(of func(uint32) uint32) lua.Native {
		return func(f lua.Frame) int { return returnBits(f, of(toBits(f, 1))) }
	}
	shift := func(by func(uint32, int) uint32) lua.Native {
		return func(f lua.Frame) int { return returnBits(f, by(toBits(f, 1), int(toBits(f, 2)%32))) }
	}
	fold := func(with func(a, b uint32) uint32) lua.Native {
		return func(f lua.Frame) int {
			result := toBits(f, 1)
			for i := f.Count(); i > 1; i-- {
				result = with(result, toBits(f, i))
			}
			return returnBits(f, result)
		}
	}
	return s.Library(map[string]lua.Native{
		"tobit":   unary(func(n uint32) uint32 { return n }),
		"bnot":    unary(func(n uint32) uint32 { return ^n }),
		"bswap":   unary(bits.ReverseBytes32),
		"band":    fold(func(a, b uint32) uint32 { return a & b }),
		"bor":     fold(func(a, b uint32) uint32 { return a | b }),
		"bxor":    fold(func(a, b uint32) uint32 { return a ^ b }),
		"lshift":  shift(func(n uint32, by int) uint32 { return n << by }),
		"rshift":  shift(func(n uint32, by int) uint32 { return n >> by }),
		"arshift": shift(func(n uint32, by int) uint32 { return uint32(int32(n) >> by) }),
		"rol":     shift(bits.RotateLeft32),
		"ror":     shift(func(n uint32, by int) uint32 { return bits.RotateLeft32(n, -by) }),
		"tohex":   toHex,
	})
}

// toBits rounds to the nearest, by adding a number that leaves the integer in the low bits.
func toBits(f lua.Frame, i int) uint32 {
	return uint32(math.Float64bits(f.Float(i) + (1<<52 + 1<<51)))
}

func returnBits(f lua.Frame, n uint32) int { return f.ReturnNumber(float64(int32(n))) }

func toHex(f lua.Frame) int {
	text, digits := fmt.Sprintf("%08x", toBits(f, 1)), 8
	if f.Count() > 1 {
		digits = int(int32(toBits(f, 2)))
	}
	if digits < 0 {
		text, digits = strings.ToUpper(text), -digits
	}
	return f.ReturnString(text[8-min(digits, 8):])
}
