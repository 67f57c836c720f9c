package codecs

import (
	"encoding/binary"
	"math"

	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/lua/numeral"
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
func MessagePack(s *lua.State) *lua.Table {
	library := s.Library(map[string]lua.Native{
		"pack":         packMessages,
		"unpack":       func(f lua.Frame) int { return unpackMessages(f, 0, 0) },
		"unpack_one":   func(f lua.Frame) int { return unpackMessages(f, 1, f.IntOr(2, 0)) },
		"unpack_limit": func(f lua.Frame) int { return unpackMessages(f, f.Int(2), f.IntOr(3, 0)) },
	})
	s.SetField(library, "_NAME", lua.String("cmsgpack"))
	s.SetField(library, "_VERSION", lua.String("lua-cmsgpack 0.4.0"))
	return library
}

type packer struct {
	*lua.State
	out lua.Builder
}

func packMessages(f lua.Frame) int {
	if f.Count() == 0 {
		f.BadArgument(0, "MessagePack pack needs input.")
	}
	p := packer{f.State, f.State.NewBuilder()}
	for _, value := range f.Values() {
		p.value(value, 0)
	}
	return f.Return(p.out.Finish())
}

func (p *packer) value(value lua.Value, depth int) {
	switch p.Step(2); {
	case value.IsString():
		text := value.Text()
		if len(text) < 32 {
			p.out.AddByte(mpSmallString | byte(len(text)))
		} else {
			p.sized(mpString8, 1, uint64(len(text)))
		}
		p.out.Add(text)
	case value.IsNumber():
		p.number(value.Float())
	case value.Table() != nil && depth < maxPackedDepth:
		p.table(value.Table(), depth+1)
	case value.Kind() != lua.KindBoolean:
		p.out.AddByte(mpNil)
	case value.Truth():
		p.out.AddByte(mpTrue)
	default:
		p.out.AddByte(mpFalse)
	}
}

// head writes a type's byte, and the low bytes of n.
func (p *packer) head(code byte, width int, n uint64) {
	out := append(p.out.Room(1+8), code)
	p.out.Commit(binary.BigEndian.AppendUint64(out, n<<(64-8*width))[:len(out)+width])
}

// sized writes the narrowest form of a type that has room for n, given its first form.
func (p *packer) sized(code byte, width int, n uint64) {
	for width < 8 && n>>(8*width) != 0 {
		code, width = code+1, 2*width
	}
	p.head(code, width, n)
}

func (p *packer) number(n float64) {
	switch i := numeral.Truncate(n); {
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
func (p *packer) table(table *lua.Table, depth int) {
	count, last, indexed := 0, 0.0, true
	for key := range p.Pairs(table) {
		n := key.Float()
		count, last, indexed = count+1, max(last, n), indexed && key.IsNumber() && n >= 1 && n == math.Floor(n)
	}
	small, large := byte(mpSmallMap), byte(mpMap16)
	if indexed = indexed && last == float64(count); indexed {
		small, large = mpSmallArray, mpArray16
	}
	if count < 16 {
		p.head(small|byte(count), 0, 0)
	} else {
		p.sized(large, 2, uint64(count))
	}
	if indexed {
		for i := range count {
			p.value(table.At(i+1), depth)
		}
		return
	}
	for key, value := range p.Pairs(table) {
		p.value(key, depth)
		p.value(value, depth)
	}
}
