package codecs

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/lua/numeral"
)

type token uint8

// The tokens, in the order of tokenNames. Those up to nullToken have a value.
const (
	stringToken token = iota
	numberToken
	booleanToken
	nullToken
	objectBegin
	objectEnd
	arrayBegin
	arrayEnd
	colon
	comma
	end
	invalidToken
	invalidNumber
	unfinishedString
	invalidEscape
	invalidUnicode
)

// tokenNames are those of cjson's errors.
var tokenNames = [...]string{
	"T_STRING", "T_NUMBER", "T_BOOLEAN", "T_NULL", "T_OBJ_BEGIN", "T_OBJ_END", "T_ARR_BEGIN", "T_ARR_END", "T_COLON", "T_COMMA", "T_END",
	"invalid token", "invalid number", "unexpected end of string", "invalid escape code", "invalid unicode escape code",
}

func (d *jsonDecoder) next() token {
	d.State.Step(2)
	for ; d.at < len(d.text); d.at++ {
		switch d.start = d.at; d.text[d.at] {
		case ' ', '\t', '\r', '\n':
			continue
		case '{':
			d.token = objectBegin
		case '}':
			d.token = objectEnd
		case '[':
			d.token = arrayBegin
		case ']':
			d.token = arrayEnd
		case ':':
			d.token = colon
		case ',':
			d.token = comma
		default:
			d.token = d.literal(d.text[d.at:])
			return d.token
		}
		d.at++
		return d.token
	}
	d.start, d.token = d.at, end
	return end
}

func (d *jsonDecoder) literal(rest string) token {
	accept := func(length int, value lua.Value, kind token) token {
		d.at, d.scalar = d.at+length, value
		return kind
	}
	switch {
	case rest[0] == '"':
		return d.string()
	case strings.HasPrefix(rest, "true"):
		return accept(len("true"), lua.Bool(true), booleanToken)
	case strings.HasPrefix(rest, "false"):
		return accept(len("false"), lua.Bool(false), booleanToken)
	case strings.HasPrefix(rest, "null"):
		return accept(len("null"), d.null, nullToken)
	}
	n, length := numeral.Scan(rest)
	numeric := rest[0] == '-' || isDigit(rest[0])
	switch {
	case length > 0 && rest[0] != '.' && (d.decodeInvalid == "on" || isStrictNumber(rest[:length])):
		return accept(length, lua.Number(n), numberToken)
	case numeric || rest[0] == '+' && d.decodeInvalid == "on":
		return invalidNumber
	}
	return invalidToken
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
	out := d.State.NewBuilder()
	for d.at++; ; {
		text, stop := d.text, d.at
		for stop < len(text) && text[stop] != '"' && text[stop] != '\\' {
			stop++
		}
		plain := text[d.at:stop]
		if d.at = stop; stop == len(text) {
			d.start = stop
			return unfinishedString
		}
		if text[stop] == '"' {
			if d.at++; out.Len() == 0 {
				d.scalar = d.State.NewString(plain)
			} else {
				out.Add(plain)
				d.scalar = out.Finish()
			}
			return stringToken
		}
		char, length, problem := unescape(text[stop:])
		if length == 0 {
			d.start = stop
			return problem
		}
		out.Add(plain)
		out.Commit(utf8.AppendRune(out.Room(utf8.UTFMax), char))
		d.at += length
	}
}

// unescape reads the escape at the start of text. If that is invalid, its length is zero.
func unescape(text string) (char rune, length int, problem token) {
	const unitLength = len(`\u0000`)
	if !strings.HasPrefix(text, `\u`) {
		if len(text) > 1 && strings.IndexByte(jsonLetters, text[1]) >= 0 {
			return rune(jsonEscaped[strings.IndexByte(jsonLetters, text[1])]), 2, 0
		}
		return 0, 0, invalidEscape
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
		return char, unitLength, 0
	}
	if char >= 0 {
		if char = utf16.DecodeRune(char, unit(text[unitLength:])); char != utf8.RuneError {
			return char, 2 * unitLength, 0
		}
	}
	return 0, 0, invalidUnicode
}
