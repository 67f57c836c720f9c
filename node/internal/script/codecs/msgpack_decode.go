package codecs

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/node/internal/script/dialect"
)

type unpacker struct {
	dialect.Frame
	rest string
}

// unpackMessages returns every value if limit and offset are zero. Otherwise it
// returns the offset of the next, or -1 at the end, and then up to limit values.
func unpackMessages(f dialect.Frame, limit, offset int) (results int) {
	data, all := f.Text(1), limit == 0 && offset == 0
	switch {
	case offset < 0 || limit < 0:
		f.Fail("Invalid request to unpack with offset of %d and limit of %d.", offset, len(data))
	case offset > len(data):
		f.Fail("Start offset %d greater than input length %d.", offset, len(data))
	}
	f.SetTop(1)
	u := unpacker{f, data[offset:]}
	for ; u.rest != "" && (all || results < limit); results++ {
		if results == dialect.MaxResults {
			f.Fail("stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)")
		}
		f.Push(u.value(0))
	}
	if all {
		return results
	}
	if f.Replace(1, lua.LNumber(-1)); u.rest != "" {
		f.Replace(1, lua.LNumber(len(data)-len(u.rest)))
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
	for _, b := range []byte(u.take(width)) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (u *unpacker) value(depth int) lua.LValue {
	if u.State.Step(1); depth > maxDepth {
		u.Fail("stack overflow (too many nested tables in input)")
	}
	switch code := u.unsigned(1); {
	case code < mpSmallMap || code >= mpSmallNegative:
		return dialect.Number(float64(int8(code)))
	case code < mpSmallArray:
		return u.fields(code-mpSmallMap, depth+1)
	case code < mpSmallString:
		return u.elements(code-mpSmallArray, depth+1)
	case code < mpNil:
		return lua.LString(u.take(code - mpSmallString))
	case code == mpNil:
		return lua.LNil
	case code == mpFalse || code == mpTrue:
		return lua.LBool(code == mpTrue)
	case code == mpFloat32:
		return lua.LNumber(math.Float32frombits(uint32(u.unsigned(4))))
	case code == mpFloat64:
		return lua.LNumber(math.Float64frombits(u.unsigned(8)))
	case code-mpUint8 < 4:
		return lua.LNumber(u.unsigned(1 << (code - mpUint8)))
	case code-mpInt8 < 4:
		unused := 64 - 8<<(code-mpInt8)
		return lua.LNumber(int64(u.unsigned(1<<(code-mpInt8))) << unused >> unused)
	case code-mpString8 < 3:
		return lua.LString(u.take(u.unsigned(1 << (code - mpString8))))
	case code-mpArray16 < 2:
		return u.elements(u.unsigned(2<<(code-mpArray16)), depth+1)
	case code-mpMap16 < 2:
		return u.fields(u.unsigned(2<<(code-mpMap16)), depth+1)
	}
	u.Fail("Bad data format in input.")
	return nil
}

// maxTrustedCount is the most room that is made on the word of the input.
const maxTrustedCount = 32

func (u *unpacker) elements(count uint64, depth int) lua.LValue {
	table := dialect.NewTable(int(min(count, maxTrustedCount)), 0)
	for i := range int(count) {
		table.RawSetInt(i+1, u.value(depth))
	}
	return table
}

func (u *unpacker) fields(count uint64, depth int) lua.LValue {
	table := dialect.NewTable(0, int(min(count, maxTrustedCount)))
	for range count {
		u.RawSet(table, u.value(depth), u.value(depth))
	}
	return table
}
