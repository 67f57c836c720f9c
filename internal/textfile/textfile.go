// Package textfile reads the text files that people edit, however their editor
// saved them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Read returns the decoded text of a file of at most limit bytes. Its errors
// name the file.
func Read(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > limit {
		return "", fmt.Errorf("%s: the file is larger than the limit of %d bytes", path, limit)
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Decode turns UTF-8 or UTF-16, with or without a byte-order mark and with any
// line ending, into UTF-8 whose lines end in \n. Bytes of a legacy code page
// pass through unchanged, since nothing says which page it is. A NUL, the mark
// of a binary or damaged file, is an error.
func Decode(data []byte) (string, error) {
	if order := utf16Order(data); order != nil {
		var err error
		if data, err = fromUTF16(data, order); err != nil {
			return "", err
		}
	}
	// Joining files leaves a byte-order mark at the start of any line.
	const mark = "\uFEFF"
	text := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(string(data))
	text = strings.ReplaceAll(strings.TrimPrefix(text, mark), "\n"+mark, "\n")
	text = strings.TrimSuffix(text, "\x1a") // DOS's end-of-file mark
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", fmt.Errorf("line %d has a NUL byte: the file is damaged, or is not UTF-8 or UTF-16 text", 1+strings.Count(before, "\n"))
	}
	return text, nil
}

// utf16Order returns the byte order of UTF-16 data, or nil for anything else.
// Without a mark, the sign is two Latin characters at the start.
func utf16Order(data []byte) binary.ByteOrder {
	latin := func(low, high int) bool {
		return len(data) >= 4 && data[low] != 0 && data[high] == 0 && data[low+2] != 0 && data[high+2] == 0
	}
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}), latin(0, 1):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}), latin(1, 0):
		return binary.BigEndian
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	if len(data)%2 != 0 {
		return nil, errors.New("the file is UTF-16 but ends in half a character")
	}
	var text []byte
	for ; len(data) > 0; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			var second rune
			if len(data) >= 4 {
				data = data[2:]
				second = rune(order.Uint16(data))
			}
			if r = utf16.DecodeRune(r, second); r == utf8.RuneError {
				return nil, fmt.Errorf("line %d is not valid UTF-16", 1+bytes.Count(text, []byte("\n")))
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, nil
}
