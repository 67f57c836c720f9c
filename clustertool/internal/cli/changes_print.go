package cli

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/slotd/slotd/clustertool/internal/feed"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/slots"
)

const (
	// A line of text shows this much of a write.
	maxShownArgs, maxShownBytes = 16, 200
	// A cursor follows new writes within cursorPeriod. An idle feed renews it too, as its place leaves the backlog in time.
	cursorPeriod, idleCursorPeriod = 100 * time.Millisecond, 5 * time.Second
)

// changePrinter is a feed.Listener. All that it prints is ASCII without control codes, but for the ends of lines.
type changePrinter struct {
	out           *bufio.Writer
	json          bool
	printsCursors bool
	cursorFile    string

	untimed  bool
	cursor   func() string
	cursorAt time.Time
	unsaved  bool // something has been printed since the last cursor
}

func (p *changePrinter) Change(c feed.Change) error {
	p.unsaved, p.untimed = true, p.untimed || c.UnixMs == 0
	line := p.out.AvailableBuffer()
	if p.json {
		line = appendChangeJSON(line, c)
	} else {
		line = appendChangeText(line, c)
	}
	_, err := p.out.Write(append(line, '\n'))
	return err
}

func (p *changePrinter) Undone(shard string, of *slots.Set) (err error) {
	if p.unsaved = true; p.json {
		_, err = fmt.Fprintf(p.out, `{"type":"undone","shard":%s,"slots":%s}`+"\n", appendJSONString(nil, []byte(shard)), appendRanges(nil, of))
	} else {
		_, err = fmt.Fprintf(p.out, "# The last writes to slots %s have been undone by a failover or a restart.\n", topology.Abridge(of))
	}
	return err
}

// Pause gives out a cursor only after the writes that it covers.
func (p *changePrinter) Pause(cursor func() string) error {
	p.cursor = cursor
	if age := time.Since(p.cursorAt); age >= idleCursorPeriod || p.unsaved && age >= cursorPeriod {
		return p.finish()
	}
	return p.out.Flush()
}

func (p *changePrinter) finish() error {
	if p.cursor == nil || !p.printsCursors && p.cursorFile == "" {
		return p.out.Flush()
	}
	cursor := p.cursor()
	if p.cursorAt, p.unsaved = time.Now(), false; p.printsCursors {
		fmt.Fprintf(p.out, `{"type":"cursor","cursor":%q}`+"\n", cursor)
	}
	if err := p.out.Flush(); err != nil || p.cursorFile == "" {
		return err
	}
	return textfile.Replace(p.cursorFile, cursor+"\n")
}

func appendChangeText(line []byte, c feed.Change) []byte {
	when := "(no time)"
	if c.UnixMs != 0 {
		when = archive.FormatTime(c.UnixMs)
	}
	if line = append(line, when...); c.DB != 0 {
		line = fmt.Appendf(line, " [db %d]", c.DB)
	}
	for i, arg := range c.Args[:min(len(c.Args), maxShownArgs)] {
		if i == 0 {
			arg = bytes.ToUpper(arg)
		}
		line = appendWord(append(line, ' '), arg)
	}
	if more := len(c.Args) - maxShownArgs; more > 0 {
		line = fmt.Appendf(line, " (%d more)", more)
	}
	if c.Slots != nil && !c.Slots.IsEmpty() {
		line = fmt.Appendf(line, " (slots %s)", topology.Abridge(c.Slots))
	}
	return line
}

// appendWord quotes whatever could be taken for more or less than one argument.
func appendWord(line, word []byte) []byte {
	if len(word) > maxShownBytes {
		return fmt.Appendf(line, "%+q...(%d bytes)", word[:maxShownBytes], len(word))
	}
	if len(word) == 0 || word[0] == '(' || slices.ContainsFunc(word, func(c byte) bool { return c <= ' ' || c > '~' || c == '"' || c == '\\' }) {
		return strconv.AppendQuoteToASCII(line, string(word))
	}
	return append(line, word...)
}

// appendChangeJSON puts all keys and arguments in base64 if any is not UTF-8, which JSON cannot carry.
func appendChangeJSON(line []byte, c feed.Change) []byte {
	if line = append(line, `{"type":"write","time":`...); c.UnixMs == 0 {
		line = append(line, "null"...)
	} else {
		line = strconv.AppendQuote(line, archive.FormatTime(c.UnixMs))
	}
	line = appendJSONString(append(line, `,"shard":`...), []byte(c.Shard))
	line = strconv.AppendInt(append(line, `,"db":`...), int64(c.DB), 10)
	line = appendJSONString(append(line, `,"command":`...), bytes.ToUpper(c.Args[0]))
	binary := slices.ContainsFunc(c.Args[1:], func(arg []byte) bool { return !utf8.Valid(arg) })
	line = appendJSONStrings(append(line, `,"keys":`...), c.Keys, binary)
	if line = appendJSONStrings(append(line, `,"args":`...), c.Args[1:], binary); binary {
		line = append(line, `,"base64":true`...)
	}
	if c.Slots != nil {
		line = appendRanges(append(line, `,"slots":`...), c.Slots)
	}
	return append(line, '}')
}

func appendRanges(line []byte, set *slots.Set) []byte {
	return appendJSONStrings(line, bytes.Fields([]byte(set.String())), false)
}

func appendJSONStrings(line []byte, texts [][]byte, binary bool) []byte {
	line = append(line, '[')
	for i, text := range texts {
		if i > 0 {
			line = append(line, ',')
		}
		if binary {
			line = append(base64.StdEncoding.AppendEncode(append(line, '"'), text), '"')
		} else {
			line = appendJSONString(line, text)
		}
	}
	return append(line, ']')
}

// appendJSONString escapes more than encoding/json, which lets through the control codes beyond ASCII's first 32.
func appendJSONString(line, text []byte) []byte {
	line = append(line, '"')
	for _, r := range string(text) {
		switch {
		case r == '"' || r == '\\':
			line = append(line, '\\', byte(r))
		case ' ' <= r && r <= '~':
			line = append(line, byte(r))
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				line = fmt.Appendf(line, `\u%04x`, unit)
			}
		}
	}
	return append(line, '"')
}
