package cli

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// inertWriter spells out control characters. Much of the output quotes what a
// node or one of its clients sent, which must not steer the terminal.
type inertWriter struct {
	w io.Writer
}

func (i inertWriter) Write(p []byte) (int, error) {
	var text strings.Builder
	for rest := p; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if isInert(r) {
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

func isInert(r rune) bool {
	return r == '\n' || r == '\t' || r != utf8.RuneError && unicode.IsPrint(r)
}

func (t *tool) interactive() bool {
	file, ok := t.in.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// confirm returns nil if the operator answers yes.
func (t *tool) confirm(ctx context.Context, question string) error {
	const maxAnswerBytes = 256
	t.printf("%s [y/N] ", question)
	answers := make(chan string, 1)
	go func() { // a read cannot be interrupted, and Ctrl-C must still work
		line, _ := bufio.NewReader(io.LimitReader(t.in, maxAnswerBytes)).ReadString('\n')
		answers <- line
	}()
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
