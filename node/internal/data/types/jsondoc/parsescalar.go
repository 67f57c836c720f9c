package jsondoc

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// string starts after the opening quote. It copies the usual string, short and ASCII, as it scans it.
func (p *Parser) string(i, o int) (int, int) {
	text, out := p.text[i:], p.out[o:]
	for n := 0; n <= maxShortString && n+8 <= len(text); n += 8 {
		word := binary.LittleEndian.Uint64(text[n : n+8])
		binary.LittleEndian.PutUint64(out[n+1:n+9], word)
		if found := (escapesIn(word) | word) & highBits; found != 0 {
			if n += bits.TrailingZeros64(found) >> 3; text[n] != '"' {
				break
			}
			out[0] = byte(n)
			return i + n + 1, o + n + 1
		}
	}
	return p.anyString(i, o)
}

func (p *Parser) anyString(i, start int) (int, int) {
	text, out := p.text, begin(p.out[:start], tagPlain)
	for first := true; ; first = false {
		run := text[i : i+plainRun(text[i:])]
		if !utf8.Valid(run) {
			return p.fail(i+validPrefix(run), "invalid UTF-8")
		}
		switch out, i = append(out, run...), i+len(run); {
		case i == len(text):
			return p.fail(i, "EOF while parsing a string")
		case text[i] == '"' && first && len(run) > maxShortString:
			return i + 1, len(seal(out, start))
		case text[i] == '"':
			return i + 1, len(sealString(out, start))
		case text[i] != '\\':
			return p.fail(i, `control character (\u0000-\u001F) found while parsing a string`)
		}
		char, length, problem := unescape(text[i:])
		if i += length; problem != "" {
			return p.fail(i, problem)
		}
		out = utf8.AppendRune(out, char)
	}
}

// validPrefix returns the offset of the first byte that is not UTF-8.
func validPrefix(text []byte) (n int) {
	for {
		char, size := utf8.DecodeRune(text[n:])
		if char == utf8.RuneError && size <= 1 {
			return n
		}
		n += size
	}
}

// unescape decodes the escape with which text starts. With a problem, length is where that lies.
func unescape(text []byte) (char rune, length int, problem string) {
	const letters, meanings, unitBytes = `"\/bfnrt`, "\"\\/\b\f\n\r\t", len(`\u0000`)
	if len(text) < 2 {
		return 0, len(text), "EOF while parsing a string"
	}
	if i := strings.IndexByte(letters, text[1]); i >= 0 {
		return rune(meanings[i]), 2, ""
	}
	char, ok := codeUnit(text)
	switch {
	case !ok:
		return 0, 1, "invalid escape"
	case !utf16.IsSurrogate(char):
		return char, unitBytes, ""
	}
	low, _ := codeUnit(text[unitBytes:])
	if char = utf16.DecodeRune(char, low); char == utf8.RuneError {
		return 0, unitBytes - 1, "lone surrogate in hex escape"
	}
	return char, 2 * unitBytes, ""
}

func codeUnit(text []byte) (_ rune, ok bool) {
	digits, ok := bytes.CutPrefix(text, []byte(`\u`))
	if !ok || len(digits) < 4 {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(digits[:4]), 16, 16)
	return rune(unit), err == nil
}

func skipDigits(text []byte, i int) int {
	for i < len(text) && text[i]-'0' <= 9 {
		i++
	}
	return i
}

// number keeps the digits of a number that would be printed with the same ones, and converts any other.
func (p *Parser) number(start, o int) (int, int) {
	const maxIntegerDigits, maxDecimalDigits = 18, 15 // so many always fit, and always come back
	text, first := p.text, start
	if text[first] == '-' {
		first++
	}
	i := skipDigits(text, first)
	switch {
	case i == first:
		return p.fail(i, "invalid number")
	case text[first] == '0' && i > first+1:
		return p.fail(first+1, "invalid number")
	}
	tag, end := byte(tagInteger), i
	printable := i-first <= maxIntegerDigits && (first == start || text[first] != '0')
	if point := i; i < len(text) && text[i] == '.' {
		if i = skipDigits(text, i+1); i == point+1 {
			return p.fail(i, "invalid number")
		}
		for end = i; end > point+2 && text[end-1] == '0'; {
			end--
		}
		tag, printable = tagDecimal, end-first-1 <= maxDecimalDigits && !bytes.HasPrefix(text[first:end], []byte("0.00000"))
	}
	if i < len(text) && text[i]|0x20 == 'e' {
		if i++; i < len(text) && (text[i] == '+' || text[i] == '-') {
			i++
		}
		digits := i
		if i = skipDigits(text, i); i == digits {
			return p.fail(i, "invalid number")
		}
		tag, printable = tagDecimal, false
	}
	if !printable {
		return p.convertNumber(start, i, o, tag == tagInteger)
	}
	p.out[o] = tag + byte(end-start)
	return i, o + 1 + copy(p.out[o+1:], text[start:end])
}

// convertNumber makes a float of an integer that does not fit, and of -0.
func (p *Parser) convertNumber(start, end, o int, integer bool) (int, int) {
	text := string(p.text[start:end])
	if integer && text != "-0" {
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			return end, len(intNumber(n).pack(p.out[:o]))
		}
		if n, err := strconv.ParseUint(text, 10, 64); err == nil {
			return end, len(uintNumber(n).pack(p.out[:o]))
		}
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return p.fail(end-1, "number out of range")
	}
	return end, len(floatNumber(f).pack(p.out[:o]))
}
