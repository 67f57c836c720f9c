// Package textfile reads the text files that people edit, however their editor
// saved them.
package textfile

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Read returns the decoded text of a file of at most limit bytes. Its errors
// name the file.
func Read(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	return ReadFrom(f, path, limit)
}

// ReadFrom is Read for a file that is open. Its errors call the file path.
func ReadFrom(f io.Reader, path string, limit int64) (string, error) {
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

// Decode returns a file's text with lines that end in \n. A byte-order mark says
// that it is UTF-8 or UTF-16. Bytes without a mark pass through, since nothing
// says which code page they are in. A zero byte is an error.
func Decode(data []byte) (string, error) {
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return "", err
	}
	text := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(string(data))
	text = strings.ReplaceAll(text, "\n\uFEFF", "\n") // joining files leaves a mark at the start of a line
	text = strings.TrimSuffix(text, "\x1a")           // DOS's end-of-file mark
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", fmt.Errorf("line %d has a zero byte (NUL): if the file is not damaged, save it as UTF-8", 1+strings.Count(before, "\n"))
	}
	return text, nil
}
