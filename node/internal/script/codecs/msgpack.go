package codecs

import (
	"encoding/binary"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/node/internal/script/dialect"
)

// maxPackedDepth is the nesting at which cmsgpack writes nil in place of a table.
const maxPackedDepth = 16

// The first bytes of MessagePack's types. Wider forms of one follow it.
const (
	mpSmallMap, mpSmallArray, mpSmallString = 0x80, 0x90, 0xa0
	mpNil, mpFalse, mpTrue                  = 0xc0, 0xc2, 0xc3
	mpFloat32, mpFloat64                    = 0xca, 0xcb
	mpUint8, mpInt8, mpString8              = 0xcc, 0xd0, 0xd9
	mpArray16, mpMap16                      = 0xdc, 0xde
	mpSmallNegative                         = 0xe0
)

// MessagePack returns the cmsgpack table.
func MessagePack(s *dialect.State) *lua.LTable {
	library := s.Library(map[string]dialect.Function{
		"pack":         packMessages,
		"unpack":       func(f dialect.Frame) int { return unpackMessages(f, 0, 0) },
		"unpack_one":   func(f dialect.Frame) int { return unpackMessages(f, 1, f.IntOr(2, 0)) },
		"unpack_limit": func(f dialect.Frame) int { return unpackMessages(f, f.Int(2), f.IntOr(3, 0)) },
	})
	library.RawSetString("_NAME", lua.LString("cmsgpack"))
	library.RawSetString("_VERSION", lua.LString("lua-cmsgpack 0.4.0"))
	return library
}

type packer struct {
	*dialect.State
	out []byte
}

func packMessages(f dialect.Frame) int {
	if f.GetTop() == 0 {
		f.BadArgument(0, "MessagePack pack needs input.")
	}
	p := packer{State: f.State}
	for i := range f.GetTop() {
		p.value(f.Get(i+1), 0)
	}
	return f.ReturnString(string(p.out))
}

func (p *packer) value(value lua.LValue, depth int) {
	const maxHeadBytes = 9
	p.out = p.Grow(p.out, maxHeadBytes)
	switch v := value.(type) {
	case lua.LString:
		if len(v) < 32 {
			p.head(mpSmallString|byte(len(v)), 0, 0)
		} else {
			p.sized(mpString8, 1, uint64(len(v)))
		}
		p.out = p.Append(p.out, string(v))
		return
	case lua.LNumber:
		p.number(float64(v))
		return
	case *lua.LTable:
		if depth < maxPackedDepth {
			p.table(p.Contents(v), depth+1)
			return
		}
	}
	switch value {
	case lua.LTrue:
		p.head(mpTrue, 0, 0)
	case lua.LFalse:
		p.head(mpFalse, 0, 0)
	default:
		p.head(mpNil, 0, 0)
	}
}

// head writes a type's byte, and the low bytes of n.
func (p *packer) head(code byte, width int, n uint64) {
	var digits [8]byte
	binary.BigEndian.PutUint64(digits[:], n)
	p.out = append(append(p.out, code), digits[8-width:]...)
}

// sized writes the narrowest form of a type that has room for n, given its first form.
func (p *packer) sized(code byte, width int, n uint64) {
	for width < 8 && n>>(8*width) != 0 {
		code, width = code+1, 2*width
	}
	p.head(code, width, n)
}

func (p *packer) number(n float64) {
	switch i := dialect.Truncate(n); {
	case float64(i) != n && float64(float32(n)) == n:
		p.head(mpFloat32, 4, uint64(math.Float32bits(float32(n))))
	case float64(i) != n:
		p.head(mpFloat64, 8, math.Float64bits(n))
	case i >= -32 && i < 128:
		p.head(byte(i), 0, 0)
	case i > 0:
		p.sized(mpUint8, 1, uint64(i))
	default:
		code, width := byte(mpInt8), 1
		for i>>(8*width-1) != -1 {
			code, width = code+1, 2*width
		}
		p.head(code, width, uint64(i))
	}
}

// table writes an array if the keys are 1 to n, and otherwise a map.
func (p *packer) table(table *lua.LTable, depth int) {
	count, last, indexed := 0, lua.LNumber(0), true
	for key := range dialect.Pairs(table) {
		n, _ := key.(lua.LNumber)
		count, last, indexed = count+1, max(last, n), indexed && n >= 1 && float64(n) == math.Floor(float64(n))
	}
	small, large := byte(mpSmallMap), byte(mpMap16)
	if indexed = indexed && last == lua.LNumber(count); indexed {
		small, large = mpSmallArray, mpArray16
	}
	if count < 16 {
		p.head(small|byte(count), 0, 0)
	} else {
		p.sized(large, 2, uint64(count))
	}
	if indexed {
		for i := range count {
			p.value(dialect.Index(table, i+1), depth)
		}
		return
	}
	for key, value := range dialect.Pairs(table) {
		p.value(key, depth)
		p.value(value, depth)
	}
}
