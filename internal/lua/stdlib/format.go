package stdlib

import (
	"strings"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/numeral"
)

// maxConversionBytes is room for any number with the greatest width and precision.
const maxConversionBytes = 512

// directive is one conversion of string.format.
type directive struct {
	left, plus, space, alternate, zeros bool

	width, precision int // precision is negative if there is none
	verb             byte
}

func format(f lua.Frame) int {
	template, argument, out := f.Text(1), 1, f.State.NewBuilder()
	for f.State.Step(len(template)); ; {
		plain, rest, found := strings.Cut(template, "%")
		if out.Add(plain); !found {
			return f.Return(out.Finish())
		}
		if strings.HasPrefix(rest, "%") {
			out.AddByte('%')
			template = rest[1:]
			continue
		}
		if argument++; argument > f.Count() {
			f.BadArgument(argument, "no value")
		}
		var d directive
		template = d.parse(f, rest)
		d.convert(f, out, argument)
	}
}

func (d *directive) parse(f lua.Frame, text string) (rest string) {
	const maxFlags = 5
	for rest = text; rest != "" && d.setFlag(rest[0]); {
		rest = rest[1:]
	}
	if len(text)-len(rest) > maxFlags {
		f.Fail("invalid format (repeated flags)")
	}
	number := func() (n int) {
		for digits := 0; rest != "" && isDigit(rest[0]); digits++ {
			if digits == 2 {
				f.Fail("invalid format (width or precision too long)")
			}
			n, rest = 10*n+int(rest[0]-'0'), rest[1:]
		}
		return n
	}
	if d.width, d.precision = number(), -1; strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		d.precision = number()
	}
	if rest == "" || rest[0] == 0 {
		f.Fail("invalid option '%%' to 'format'")
	}
	d.verb = rest[0]
	return rest[1:]
}

func (d *directive) setFlag(c byte) (isFlag bool) {
	switch c {
	case '-':
		d.left = true
	case '+':
		d.plus = true
	case ' ':
		d.space = true
	case '#':
		d.alternate = true
	case '0':
		d.zeros = true
	default:
		return false
	}
	return true
}

func (d *directive) convert(f lua.Frame, out lua.Builder, argument int) {
	switch d.verb {
	case 'd', 'i':
		n := numeral.Truncate(f.Float(argument))
		out.Commit(d.appendInteger(out.Room(maxConversionBytes), d.sign(n < 0), uint64(max(n, -n))))
	case 'u', 'o', 'x', 'X':
		n := numeral.Unsigned(f.Float(argument))
		out.Commit(d.appendInteger(out.Room(maxConversionBytes), "", n))
	case 'e', 'E', 'f', 'g', 'G':
		n := f.Float(argument)
		out.Commit(d.appendFloat(out.Room(maxConversionBytes), n))
	case 'c':
		code := numeral.Truncate(f.Float(argument))
		if d.zeros = false; code != int64(int32(code)) {
			code = 0 // the low byte of what C makes of an int that does not fit
		}
		out.Add(beforeZero(string(d.pad(nil, "", []byte{byte(code)}))))
	case 'q':
		quote(out, f.Text(argument))
	case 's':
		d.addString(out, f.Text(argument))
	default:
		f.Fail("invalid option '%%%s' to 'format'", []byte{d.verb})
	}
}

func beforeZero(text string) string {
	if end := strings.IndexByte(text, 0); end >= 0 {
		return text[:end]
	}
	return text
}

func (d *directive) addString(out lua.Builder, text string) {
	const longString = 100 // Lua copies such a string whole; C formats a shorter one
	if d.precision >= 0 {
		text = text[:min(len(text), d.precision)]
	}
	if len(text) < longString {
		text = beforeZero(text)
	}
	if d.zeros = false; len(text) >= d.width {
		out.Add(text)
	} else {
		out.Commit(d.pad(out.Room(d.width), "", []byte(text)))
	}
}

func quote(out lua.Builder, text string) {
	const special = "\"\\\n\r\x00"
	out.AddByte('"')
	for at := strings.IndexAny(text, special); at >= 0; at = strings.IndexAny(text, special) {
		out.Add(text[:at])
		out.Add([...]string{`\"`, `\\`, "\\\n", `\r`, `\000`}[strings.IndexByte(special, text[at])])
		text = text[at+1:]
	}
	out.Add(text)
	out.AddByte('"')
}
