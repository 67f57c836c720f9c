package resp

import (
	"bytes"
	"encoding/hex"
)

// parseInline parses a request typed as a line of words.
func (p *Parser) parseInline(input []byte, args [][]byte) (_ [][]byte, length int, err error) {
	end := bytes.IndexByte(input, '\n')
	if end > maxLineBytes || (end < 0 && len(input) > maxLineBytes) {
		return args, 0, ProtocolError("too big inline request")
	}
	if end < 0 {
		return args, 0, nil
	}
	words, ok := SplitWords(input[:end], args)
	if !ok {
		return args, 0, ProtocolError("unbalanced quotes in request")
	}
	return words, end + 1, nil
}

// SplitWords appends the words of line to words, with the quoting of an inline
// command: "double quotes" take backslash escapes, and 'single quotes' only \'.
// It fails if a quote is left open or has more text right after it.
func SplitWords(line []byte, words [][]byte) (_ [][]byte, ok bool) {
	const spaces = " \t\r\n\v\f"
	for {
		if line = bytes.TrimLeft(line, spaces); len(line) == 0 {
			return words, true
		}
		end := bytes.IndexAny(line, " \t\r\n\"'")
		if end < 0 {
			end = len(line)
		}
		// The word's capacity ends with it, so appending quoted text copies it.
		word, rest := line[:end:end], line[end:]
		if len(rest) > 0 && (rest[0] == '"' || rest[0] == '\'') {
			word, rest, ok = appendQuoted(word, rest[1:], rest[0])
			if !ok || (len(rest) > 0 && bytes.IndexByte([]byte(spaces), rest[0]) < 0) {
				return words, false
			}
		}
		words, line = append(words, word), rest
	}
}

// appendQuoted decodes text up to the closing quote, and returns what follows that.
func appendQuoted(word, text []byte, quote byte) (_, rest []byte, closed bool) {
	for len(text) > 0 {
		b, width := text[0], 1
		switch {
		case b == quote:
			return word, text[1:], true
		case b != '\\' || len(text) == 1:
		case quote == '"':
			b, width = unescape(text)
		case text[1] == '\'':
			b, width = '\'', 2
		}
		word, text = append(word, b), text[width:]
	}
	return word, nil, false
}

// unescape decodes the backslash escape that text starts with.
func unescape(text []byte) (b byte, width int) {
	var decoded [1]byte
	if text[1] == 'x' && len(text) >= 4 {
		if _, err := hex.Decode(decoded[:], text[2:4]); err == nil {
			return decoded[0], 4
		}
	}
	if i := bytes.IndexByte([]byte("nrtba"), text[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return text[1], 2
}
