package codecs

import (
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/lua/numeral"
)

const maxIntegerBytes = 32

// Struct returns the struct table. Sizes and byte order default to those of x86-64.
func Struct(s *lua.State) *lua.Table {
	return s.Library(map[string]lua.Native{"pack": packStruct, "unpack": unpackStruct, "size": structSize})
}

// field is one option of a format that stands for bytes.
type field struct {
	option    byte
	size      int
	alignment int
	bigEndian bool
}

func (d field) padding(offset int) int { return -offset & (d.alignment - 1) }

// fields yields those of the format in the first argument.
func fields(f lua.Frame) iter.Seq[field] {
	format := f.Text(1)
	count := func(absent int) (n int) {
		if format == "" || !isDigit(format[0]) {
			return absent
		}
		for ; format != "" && isDigit(format[0]); format = format[1:] {
			if n = 10*n + int(format[0]-'0'); n > math.MaxInt32 {
				f.Fail("integral size overflow")
			}
		}
		return n
	}
	return func(yield func(field) bool) {
		for bigEndian, alignment := false, 1; format != ""; {
			f.State.Step(1)
			d := field{option: format[0], bigEndian: bigEndian}
			switch format = format[1:]; d.option {
			case ' ':
				continue
			case '<', '>':
				bigEndian = d.option == '>'
				continue
			case '!':
				if alignment = count(8); alignment == 0 || alignment&(alignment-1) != 0 {
					f.Fail("alignment %d is not a power of 2", alignment)
				}
				continue
			}
			if d.size, d.alignment = fieldSize(f, d.option, count), 1; d.option != 'c' && d.size > 0 {
				d.alignment = min(d.size, alignment)
			}
			if !yield(d) {
				return
			}
		}
	}
}

func fieldSize(f lua.Frame, option byte, count func(absent int) int) int {
	switch option {
	case 's':
		return 0
	case 'b', 'B', 'x':
		return 1
	case 'h', 'H':
		return 2
	case 'f':
		return 4
	case 'l', 'L', 'T', 'd':
		return 8
	case 'c':
		return count(1)
	case 'i', 'I':
		size := count(4)
		if size > maxIntegerBytes {
			f.Fail("integral size %d is larger than limit of %d", size, maxIntegerBytes)
		}
		return size
	}
	f.BadArgument(1, "invalid format option '"+string([]byte{option})+"'")
	return 0
}

func structSize(f lua.Frame) int {
	size := 0
	for d := range fields(f) {
		if d.option == 's' {
			f.BadArgument(1, "option 's' has no fixed size")
		} else if d.option == 'c' && d.size == 0 {
			f.BadArgument(1, "option 'c0' has no fixed size")
		}
		size += d.padding(size) + d.size
	}
	return f.ReturnNumber(float64(size))
}

func packStruct(f lua.Frame) int {
	out, argument := f.State.NewBuilder(), 1
	f.Text(1)
	f.Push(lua.Nil()) // Redis calls the first missing argument nil
	for d := range fields(f) {
		for range d.padding(out.Len()) {
			out.AddByte(0)
		}
		if d.option == 'x' {
			out.AddByte(0)
			continue
		}
		switch argument++; d.option {
		case 's':
			out.Add(f.Text(argument))
			out.AddByte(0)
		case 'c':
			text := f.Text(argument)
			if len(text) < d.size {
				f.BadArgument(argument+1, "string too short")
			} else if d.size > 0 {
				text = text[:d.size]
			}
			out.Add(text)
		case 'f':
			d.addBits(out, uint64(math.Float32bits(float32(f.Float(argument)))))
		case 'd':
			d.addBits(out, math.Float64bits(f.Float(argument)))
		default:
			d.addBits(out, numeral.Unsigned(f.Float(argument)))
		}
	}
	return f.Return(out.Finish())
}

func (d field) addBits(out lua.Builder, n uint64) {
	dst := out.Room(d.size)
	for i := range d.size {
		dst = append(dst, byte(n>>(8*i)))
	}
	if d.bigEndian {
		slices.Reverse(dst[len(dst)-d.size:])
	}
	out.Commit(dst)
}

func (d field) number(data string) float64 {
	var n uint64
	for i := range len(data) {
		if !d.bigEndian {
			i = len(data) - 1 - i
		}
		n = n<<8 | uint64(data[i])
	}
	switch unused := max(64-8*d.size, 0); {
	case d.option == 'f':
		return float64(math.Float32frombits(uint32(n)))
	case d.option == 'd':
		return math.Float64frombits(n)
	case d.option >= 'a':
		return float64(int64(n) << unused >> unused)
	}
	return float64(n)
}

func unpackStruct(f lua.Frame) (results int) {
	data, at := f.Text(2), f.LongOr(3, 1)-1
	if at < 0 {
		f.BadArgument(3, "offset must be 1 or greater")
	}
	for d := range fields(f) {
		if d.option == 'c' && d.size == 0 {
			size, ok := f.State.ToNumber(f.Get(f.Count()))
			if results == 0 || !ok {
				f.Fail("format 'c0' needs a previous size")
			}
			f.Pop()
			d.size, results = int(min(numeral.Unsigned(size), math.MaxInt32)), results-1
		}
		if at += d.padding(at); at+d.size > len(data) {
			f.BadArgument(2, "data string too short")
		}
		if f.Count()+2 > lua.MaxValues {
			f.Fail("stack overflow (too many results)")
		}
		switch d.option {
		case 'x':
		case 'c':
			results += f.ReturnString(data[at : at+d.size])
		case 's':
			text, _, ended := strings.Cut(data[at:], "\x00")
			if !ended {
				f.Fail("unfinished string in data")
			}
			results, at = results+f.ReturnString(text), at+len(text)+1
		default:
			results += f.ReturnNumber(d.number(data[at : at+d.size]))
		}
		at += d.size
	}
	return results + f.ReturnNumber(float64(at+1))
}
