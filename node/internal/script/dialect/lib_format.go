package dialect

import (
	"fmt"
	"math"
	"strings"
)

// directive is one conversion of string.format.
type directive struct {
	flags            string
	width, precision int // precision is negative if there is none
	verb             byte
}

func format(f Frame) int {
	var out []byte
	template, argument := f.Text(1), 1
	for {
		plain, rest, found := strings.Cut(template, "%")
		if out = f.State.Append(out, plain); !found {
			return f.ReturnString(string(out))
		}
		if strings.HasPrefix(rest, "%") {
			out, template = append(out, '%'), rest[1:]
			continue
		}
		if argument++; argument > f.GetTop() {
			f.BadArgument(argument, "no value")
		}
		var d directive
		d, template = f.parseDirective(rest)
		out = f.State.Append(out, f.convert(d, argument))
	}
}

func (f Frame) parseDirective(text string) (d directive, rest string) {
	const flags = "-+ #0"
	rest = strings.TrimLeft(text, flags)
	if d.flags = text[:len(text)-len(rest)]; len(d.flags) > len(flags) {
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
	if rest == "" {
		f.Fail("invalid option '%%' to 'format'")
	}
	d.verb = rest[0]
	return d, rest[1:]
}

func (f Frame) convert(d directive, argument int) string {
	switch d.verb {
	case 'd', 'i':
		return fmt.Sprintf(d.inGo('d'), Truncate(f.Float(argument)))
	case 'u', 'o', 'x', 'X':
		return d.unsigned(Unsigned(f.Float(argument)))
	case 'e', 'E', 'f', 'g', 'G':
		return d.float(f.Float(argument))
	case 'c':
		return beforeZero(d.pad(string([]byte{byte(f.Int(argument))})))
	case 'q':
		f.State.Reserve(len(f.Text(argument)))
		return `"` + strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`).Replace(f.Text(argument)) + `"`
	case 's':
		const longString = 100 // Lua copies such a string whole; C formats a shorter one
		text := f.Text(argument)
		if d.precision >= 0 {
			text = text[:min(len(text), d.precision)]
		}
		if len(text) >= longString {
			return text
		}
		return d.pad(beforeZero(text))
	}
	f.Fail("invalid option '%%%s' to 'format'", []byte{d.verb})
	return ""
}

func beforeZero(text string) string {
	text, _, _ = strings.Cut(text, "\x00")
	return text
}

func (d directive) inGo(verb byte) string {
	text := "%" + d.flags
	if d.width > 0 {
		text += fmt.Sprint(d.width)
	}
	if d.precision >= 0 {
		text += fmt.Sprint(".", d.precision)
	}
	return text + string(verb)
}

func (d directive) pad(text string) string {
	padding := strings.Repeat(" ", max(d.width-len(text), 0))
	if strings.Contains(d.flags, "-") {
		return text + padding
	}
	return padding + text
}

func (d directive) unsigned(n uint64) string {
	d.flags = strings.NewReplacer("+", "", " ", "").Replace(d.flags)
	switch {
	case d.verb == 'u':
		d.verb = 'd'
	case n == 0:
		d.flags = strings.ReplaceAll(d.flags, "#", "")
	case d.verb != 'o' && d.precision < 0 && strings.Contains(d.flags, "#") && strings.Contains(d.flags, "0") && !strings.Contains(d.flags, "-"):
		d.width = max(d.width-len("0x"), 0) // Go pads with zeros as if there were no prefix
	}
	return fmt.Sprintf(d.inGo(d.verb), n)
}

func (d directive) float(n float64) string {
	if !math.IsInf(n, 0) && !math.IsNaN(n) {
		if d.precision < 0 {
			d.precision = 6
		}
		return fmt.Sprintf(d.inGo(d.verb), n)
	}
	text := string(AppendNumber(nil, n, 0))
	if d.verb < 'a' {
		text = strings.ToUpper(text)
	}
	switch {
	case math.Signbit(n):
	case strings.Contains(d.flags, "+"):
		text = "+" + text
	case strings.Contains(d.flags, " "):
		text = " " + text
	}
	return d.pad(text)
}
