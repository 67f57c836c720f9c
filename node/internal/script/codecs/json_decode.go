package codecs

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/node/internal/script/dialect"
)

// token is named as cjson's errors name it. Any other text says why there is no token.
type token string

const (
	objectBegin, objectEnd token = "T_OBJ_BEGIN", "T_OBJ_END"
	arrayBegin, arrayEnd   token = "T_ARR_BEGIN", "T_ARR_END"
	colon, comma, end      token = "T_COLON", "T_COMMA", "T_END"
	stringToken            token = "T_STRING"
	numberToken            token = "T_NUMBER"
	booleanToken           token = "T_BOOLEAN"
	nullToken              token = "T_NULL"
)

type jsonDecoder struct {
	dialect.Frame
	*JSON
	text string
	at   int

	// The current token, where it starts, and its value if it has one.
	token  token
	start  int
	scalar lua.LValue
}

func (j *JSON) decode(f dialect.Frame) int {
	if f.GetTop() != 1 {
		f.BadArgument(1, "expected 1 argument")
	}
	d := jsonDecoder{Frame: f, JSON: j, text: f.Text(1)}
	if len(d.text) >= 2 && (d.text[0] == 0 || d.text[1] == 0) {
		f.Fail("JSON parser does not support UTF-16 or UTF-32")
	}
	d.text, _, _ = strings.Cut(d.text, "\x00")
	f.State.Scan(len(d.text))
	d.next()
	value := d.value(1)
	d.expect(d.next() == end, "the end")
	return f.Return(value)
}

func (d *jsonDecoder) expect(found bool, wanted string) {
	if !found {
		d.Fail("Expected %s but found %s at character %d", wanted, d.token, d.start+1)
	}
}

// value reads the value that starts with the current token.
func (d *jsonDecoder) value(depth int) lua.LValue {
	if d.token != objectBegin && d.token != arrayBegin {
		d.expect(d.scalar != nil, "value")
		return d.scalar
	}
	if depth > min(d.decodeDepth, maxDepth) {
		d.Fail("Found too many nested data structures (%d) at character %d", depth, d.at)
	}
	if d.token == objectBegin {
		return d.object(depth + 1)
	}
	array := dialect.NewTable(4, 0)
	if d.next() == arrayEnd {
		return array
	}
	for i := 1; ; i++ {
		if array.RawSetInt(i, d.value(depth+1)); d.next() == arrayEnd {
			return array
		}
		d.expect(d.token == comma, "comma or array end")
		d.next()
	}
}

func (d *jsonDecoder) object(depth int) lua.LValue {
	object := dialect.NewTable(0, 1)
	if d.next() == objectEnd {
		return object
	}
	for {
		d.expect(d.token == stringToken, "object key string")
		key := d.scalar
		d.expect(d.next() == colon, "colon")
		d.next()
		if object.RawSet(key, d.value(depth)); d.next() == objectEnd {
			return object
		}
		d.expect(d.token == comma, "comma or object end")
		d.next()
	}
}

func (d *jsonDecoder) next() token {
	d.State.Step(1)
	rest := strings.TrimLeft(d.text[d.at:], " \t\r\n")
	d.at = len(d.text) - len(rest)
	d.start, d.scalar = d.at, nil
	if rest == "" {
		d.token = end
	} else if i := strings.IndexByte("{}[]:,", rest[0]); i >= 0 {
		d.token = [...]token{objectBegin, objectEnd, arrayBegin, arrayEnd, colon, comma}[i]
		d.at++
	} else {
		d.token = d.literal(rest)
	}
	return d.token
}

func (d *jsonDecoder) literal(rest string) token {
	accept := func(length int, value lua.LValue, kind token) token {
		d.at, d.scalar = d.at+length, value
		return kind
	}
	switch {
	case rest[0] == '"':
		return d.string()
	case strings.HasPrefix(rest, "true"):
		return accept(len("true"), lua.LTrue, booleanToken)
	case strings.HasPrefix(rest, "false"):
		return accept(len("false"), lua.LFalse, booleanToken)
	case strings.HasPrefix(rest, "null"):
		return accept(len("null"), d.null, nullToken)
	}
	n, length := dialect.ScanNumber(rest)
	numeric := rest[0] == '-' || isDigit(rest[0])
	switch {
	case length > 0 && rest[0] != '.' && (d.decodeInvalid == "on" || isStrictNumber(rest[:length])):
		return accept(length, dialect.Number(n), numberToken)
	case numeric || rest[0] == '+' && d.decodeInvalid == "on":
		return "invalid number"
	}
	return "invalid token"
}

func isDigit(b byte) bool { return b-'0' < 10 }

// isStrictNumber rules out a plus sign, hexadecimal, leading zeros, infinity and NaN.
func isStrictNumber(text string) bool {
	text = strings.TrimPrefix(text, "-")
	if text[0] == '0' && len(text) > 1 {
		return !isDigit(text[1]) && text[1]|0x20 != 'x'
	}
	return isDigit(text[0]) || text[0] == '.'
}

func (d *jsonDecoder) string() token {
	var unescaped []byte
	for d.at++; ; {
		length := strings.IndexAny(d.text[d.at:], `"\`)
		if length < 0 {
			d.start = len(d.text)
			return "unexpected end of string"
		}
		plain := d.text[d.at : d.at+length]
		if d.at += length; d.text[d.at] == '"' {
			if d.at++; unescaped != nil {
				plain = string(d.State.Append(unescaped, plain))
			}
			d.scalar = lua.LString(plain)
			return stringToken
		}
		char, length, problem := unescape(d.text[d.at:])
		if problem != "" {
			d.start = d.at
			return problem
		}
		unescaped, d.at = utf8.AppendRune(d.State.Append(unescaped, plain), char), d.at+length
	}
}

// unescape reads the escape at the start of text.
func unescape(text string) (char rune, length int, problem token) {
	const unitLength = len(`\u0000`)
	if !strings.HasPrefix(text, `\u`) {
		if len(text) > 1 && strings.IndexByte(jsonLetters, text[1]) >= 0 {
			return rune(jsonEscaped[strings.IndexByte(jsonLetters, text[1])]), 2, ""
		}
		return 0, 0, "invalid escape code"
	}
	unit := func(text string) rune {
		if len(text) >= unitLength && strings.HasPrefix(text, `\u`) {
			if n, err := strconv.ParseUint(text[2:unitLength], 16, 16); err == nil {
				return rune(n)
			}
		}
		return -1
	}
	if char = unit(text); char >= 0 && !utf16.IsSurrogate(char) {
		return char, unitLength, ""
	}
	if char >= 0 {
		if char = utf16.DecodeRune(char, unit(text[unitLength:])); char != utf8.RuneError {
			return char, 2 * unitLength, ""
		}
	}
	return 0, 0, "invalid unicode escape code"
}
