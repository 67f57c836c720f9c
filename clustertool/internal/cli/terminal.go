package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/slotd/slotd/clustertool/internal/progress"
)

// escapingWriter spells out control characters. Much of the output quotes what a
// node or one of its clients sent, which must not steer the terminal.
type escapingWriter struct {
	w io.Writer
}

func (i escapingWriter) Write(p []byte) (int, error) {
	var text strings.Builder
	for rest := p; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if isSafeToPrint(r) {
			text.Write(rest[:size])
		} else {
			text.WriteString(strings.Trim(strconv.Quote(string(rest[:size])), `"`))
		}
		rest = rest[size:]
	}
	if _, err := io.WriteString(i.w, text.String()); err != nil {
		return 0, err
	}
	return len(p), nil
}

func isSafeToPrint(r rune) bool {
	return r == '\n' || r == '\t' || r != utf8.RuneError && unicode.IsPrint(r)
}

// setOutput sends what is meant for people to w.
func (t *tool) setOutput(w io.Writer) {
	t.out, t.terminal = escapingWriter{w}, nil
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		t.terminal = file
	}
}

// columns returns the width of the terminal, or else the usual one.
func (t *tool) columns() int {
	if t.terminal != nil {
		if width, _, err := term.GetSize(int(t.terminal.Fd())); err == nil && width > 0 {
			return width
		}
	}
	return 80
}

func (t *tool) colourful() bool {
	return t.terminal != nil && os.Getenv("NO_COLOR") == ""
}

func (t *tool) display() progress.Display {
	if t.terminal == nil {
		return progress.Display{Lines: t.out}
	}
	return progress.Display{Lines: t.out, Terminal: t.terminal}
}

func (t *tool) interactive() bool {
	file, ok := t.in.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// readLine reads no further than the line, since a later question needs the rest.
func (t *tool) readLine() string {
	const maxLineBytes = 256
	var line []byte
	for next := []byte{0}; next[0] != '\n' && len(line) < maxLineBytes; line = append(line, next[0]) {
		if _, err := io.ReadFull(t.in, next); err != nil {
			break
		}
	}
	return string(line)
}

// confirm returns nil if the operator answers yes.
func (t *tool) confirm(ctx context.Context, question string) error {
	t.printf("%s [y/N] ", question)
	answers := make(chan string, 1)
	go func() { answers <- t.readLine() }() // a read cannot be interrupted, and Ctrl-C must still work
	var answer string
	select {
	case answer = <-answers:
	case <-ctx.Done():
	}
	if !t.interactive() || !strings.HasSuffix(answer, "\n") {
		t.printf("\n")
	}
	switch strings.ToLower(strings.TrimSpace(answer)) {
	case "y", "yes":
		return nil
	default:
		return errors.New("nothing was changed: answer yes, or pass --yes")
	}
}
