package transcript

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

const (
	arrow             = "->"
	resp3Prefix       = "resp3 " + arrow
	defaultConnection = "a"
	maxRepeat         = 100_000
)

// Parse reads a transcript. The name is for messages.
func Parse(name, text string) (*File, error) {
	f := &File{Name: name}
	number := 0
	for l := range strings.Lines(text) {
		number++
		if err := f.parseLine(strings.TrimSpace(l), number); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, number, err)
		}
	}
	return f, nil
}

func (f *File) parseLine(text string, number int) error {
	first, rest, _ := strings.Cut(text, " ")
	switch {
	case text == "" || text[0] == '#':
	case first == "@config" && len(f.Cases) == 0:
		name, value, _ := strings.Cut(rest, " ")
		f.Flags = append(f.Flags, "--"+name, value)
	case first == "==":
		c, err := parseHeading(rest)
		if err != nil {
			return err
		}
		f.Cases = append(f.Cases, c)
	case len(f.Cases) == 0:
		return errors.New("a step must follow a heading such as \"== name of the case\"")
	case strings.HasPrefix(text, resp3Prefix):
		step := f.lines[len(f.lines)-1].step
		if step == nil || step.onlyProtocol != 0 || !step.action.hasReply() {
			return errors.New("a resp3 line must follow a step that has a reply in both protocols")
		}
		var err error
		step.resp3, err = wire.ParseReply(text[len(resp3Prefix):])
		return err
	default:
		c := f.Cases[len(f.Cases)-1]
		step := &Step{scope: c.scope, lineNumber: number, connection: defaultConnection, repeat: 1}
		if err := step.parse(text); err != nil {
			return err
		}
		c.Steps = append(c.Steps, step)
		f.lines = append(f.lines, line{step.source, step})
		return nil
	}
	f.lines = append(f.lines, line{text: text})
	return nil
}

func parseHeading(text string) (*Case, error) {
	c := &Case{Name: text}
	for strings.HasPrefix(c.Name, "@") {
		var mark string
		mark, c.Name, _ = strings.Cut(c.Name, " ")
		if !c.parseMark(mark) {
			return nil, fmt.Errorf("%s is not a mark for a case", mark)
		}
	}
	return c, nil
}

func (s *scope) parseMark(mark string) bool {
	switch mark {
	case "@resp2":
		s.onlyProtocol = 2
	case "@resp3":
		s.onlyProtocol = 3
	case "@7.2":
		s.authority = Redis72
	case "@7.4":
		s.authority = Redis74
	case "@later":
		s.authority = Later
	case "@slotd":
		s.authority = Slotd
	default:
		return false
	}
	return true
}

func (s *Step) parse(text string) (err error) {
	s.source = text
	for rest := text; rest != "" && err == nil; rest = strings.TrimLeft(rest, " ") {
		if rest[0] == '"' {
			var arg string
			arg, rest, err = wire.CutQuoted(rest)
			s.Args = append(s.Args, arg)
			continue
		}
		word, after, _ := strings.Cut(rest, " ")
		switch {
		case word == arrow:
			s.source = strings.TrimSpace(strings.TrimSuffix(text, rest))
			s.resp2, err = wire.ParseReply(after)
			after = ""
		case rest == text && strings.HasSuffix(word, ":"):
			s.connection = strings.TrimSuffix(word, ":")
		case len(s.Args) == 0 && word[0] == '@':
			err = s.parseStepMark(word)
		default:
			s.Args = append(s.Args, word)
		}
		rest = after
	}
	if err != nil {
		return err
	}
	return s.validate()
}

func (s *Step) parseStepMark(mark string) error {
	actions := map[string]action{
		"@raw": callRaw, "@until": until, "@read": readOnly, "@send": sendOnly, "@blocks": block, "@close": hangUp,
	}
	name, value, _ := strings.Cut(mark, "=")
	switch {
	case s.parseMark(mark):
	case actions[mark] != call && s.action == call:
		s.action = actions[mark]
	case name == "@repeat":
		if s.repeat, _ = strconv.Atoi(value); s.repeat < 1 || s.repeat > maxRepeat {
			return fmt.Errorf("%s: the count must be from 1 to %d", mark, maxRepeat)
		}
	case name == "@unordered" || name == "@pairs":
		s.order = &order{pairs: name == "@pairs"}
		for field := range strings.FieldsFuncSeq(value, func(c rune) bool { return c == '.' }) {
			index, err := strconv.ParseUint(field, 10, 16)
			if err != nil {
				return fmt.Errorf("%s: %q is not an index", mark, field)
			}
			s.order.path = append(s.order.path, int(index))
		}
	default:
		return fmt.Errorf("%s is not a mark that this step can take", mark)
	}
	return nil
}

func (s *Step) validate() error {
	switch sends := s.action != readOnly && s.action != hangUp; {
	case sends && len(s.Args) == 0:
		return errors.New("the command is missing")
	case !sends && len(s.Args) > 0:
		return errors.New("@read and @close take no command")
	case !s.action.hasReply() && !s.resp2.IsZero():
		return errors.New("@send, @blocks and @close have no reply; take it with @read")
	case s.action.hasReply() && s.resp2.IsZero() && (s.action == until || s.authority != Redis70 && s.authority != Redis74):
		return errors.New("the reply of an @until, @7.2 or @slotd step is written, not recorded")
	}
	return nil
}
