package codecs

import (
	"math"

	"github.com/slotd/slotd/internal/lua"
)

type unpacker struct {
	lua.Frame
	rest string
}

// unpackMessages returns every value if limit and offset are zero. Otherwise it
// returns the offset of the next, or -1 at the end, and then up to limit values.
func unpackMessages(f lua.Frame, limit, offset int) (results int) {
	data, all := f.Text(1), limit == 0 && offset == 0
	switch {
	case offset < 0 || limit < 0:
		f.Fail("Invalid request to unpack with offset of %d and limit of %d.", offset, len(data))
	case offset > len(data):
		f.Fail("Start offset %d greater than input length %d.", offset, len(data))
	}
	f.SetCount(1)
	u := unpacker{f, data[offset:]}
	for ; u.rest != "" && (all || results < limit); results++ {
		if results == lua.MaxValues-3 {
			f.Fail("stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)")
		}
		f.Push(u.value(0))
	}
	if all {
		return results
	}
	if f.Values()[0] = lua.Int(-1); u.rest != "" {
		f.Values()[0] = lua.Int(len(data) - len(u.rest))
	}
	return results + 1
}

func (u *unpacker) take(n uint64) (taken string) {
	if n > uint64(len(u.rest)) {
		u.Fail("Missing bytes in input.")
	}
	taken, u.rest = u.rest[:n], u.rest[n:]
	return taken
}

func (u *unpacker) unsigned(width uint64) (n uint64) {
	for digits := u.take(width); digits != ""; digits = digits[1:] {
		n = n<<8 | uint64(digits[0])
	}
	return n
}

func (u *unpacker) value(depth int) lua.Value {
	if u.State.Step(1); depth > maxDepth {
		u.Fail("stack overflow (too many nested tables in input)")
	}
	switch code := u.unsigned(1); {
	case code < mpSmallMap || code >= mpSmallNegative:
		return lua.Number(float64(int8(code)))
	case code < mpSmallArray:
		return u.fields(code-mpSmallMap, depth+1)
	case code < mpSmallString:
		return u.elements(code-mpSmallArray, depth+1)
	case code < mpNil:
		return u.State.NewString(u.take(code - mpSmallString))
	case code == mpNil:
		return lua.Nil()
	case code == mpFalse || code == mpTrue:
		return lua.Bool(code == mpTrue)
	case code == mpFloat32:
		return lua.Number(float64(math.Float32frombits(uint32(u.unsigned(4)))))
	case code == mpFloat64:
		return lua.Number(math.Float64frombits(u.unsigned(8)))
	case code-mpUint8 < 4:
		return lua.Number(float64(u.unsigned(1 << (code - mpUint8))))
	case code-mpInt8 < 4:
		unused := 64 - 8<<(code-mpInt8)
		return lua.Number(float64(int64(u.unsigned(1<<(code-mpInt8))) << unused >> unused))
	case code-mpString8 < 3:
		return u.State.NewString(u.take(u.unsigned(1 << (code - mpString8))))
	case code-mpArray16 < 2:
		return u.elements(u.unsigned(2<<(code-mpArray16)), depth+1)
	case code-mpMap16 < 2:
		return u.fields(u.unsigned(2<<(code-mpMap16)), depth+1)
	}
	u.Fail("Bad data format in input.")
	return lua.Nil()
}

// maxTrustedCount is the most room that is made on the word of the input.
const maxTrustedCount = 32

func (u *unpacker) elements(count uint64, depth int) lua.Value {
	table := u.State.NewTable(int(min(count, maxTrustedCount)), 0)
	u.Push(table.Value())
	for range count {
		u.State.Append(table, u.value(depth))
	}
	return u.Pop()
}

func (u *unpacker) fields(count uint64, depth int) lua.Value {
	table := u.State.NewTable(0, int(min(count, maxTrustedCount)))
	u.Push(table.Value())
	for range count {
		u.Push(u.value(depth))
		value := u.value(depth)
		u.RawSet(table, u.Pop(), value)
	}
	return u.Pop()
}
