package compiler

import (
	"slices"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

const (
	// maxWordBytes is the length of the longest string that a Survey counts as a word.
	maxWordBytes = 32
	// maxArguments bounds those in a Survey's Calls. The function of any further call escapes.
	maxArguments = 1 << 16
)

// Survey is what can be told of a program without running it. The compiler's calls do nothing on a nil one.
type Survey struct {
	// Words are the short strings in the text, the names of fields among them.
	Words map[string]bool
	// Calls are those of a field of a global, directly or through a local.
	Calls []Call

	calls     []surveyedCall
	arguments int
	// uses counts the mentions of each global and of each of its fields, less those that are accounted for.
	uses map[path]int
}

// Call is a call of the form Global.Field(Args).
type Call struct {
	Global, Field string
	Args          []Source
	// Open says that the last argument stands for any number of them.
	Open bool
}

// Source says where a value comes from. It is zero if that is unknown.
type Source struct {
	// Text is the value, if IsLiteral.
	Text      string
	IsLiteral bool
	// Global and Index say that it is Global[Index]. Index is zero if it is computed.
	Global string
	Index  int
	// IsPrefix says that the value only starts with that.
	IsPrefix bool
}

// path is a global, or one of its fields.
type path struct{ global, field string }

// AnyField stands for the fields that are chosen by a computed key.
const AnyField = "?"

// Escapes reports whether a program may do more with a global than read its fields and its
// length or, if field is not empty, more with that field than call it.
func (s *Survey) Escapes(global, field string) bool {
	return s.uses[path{global, field}] > 0 || s.Names("_G", "getfenv", "setfenv", "load", "loadstring")
}

// Names reports whether the text has one of some globals.
func (s *Survey) Names(globals ...string) bool {
	return slices.ContainsFunc(globals, func(name string) bool {
		_, named := s.uses[path{global: name}]
		return named
	})
}

// origin is the Source of an operand, as far as the compiler has read.
type origin struct {
	Source
	path path
	// via is the origin of the local that the value was read from. It is void if the local is ever assigned.
	via  *origin
	void bool
}

type surveyedCall struct {
	callee *origin
	args   []*origin
	open   bool
}

func (s *Survey) noteWord(text string) {
	if s != nil && len(text) <= maxWordBytes {
		if s.Words == nil {
			s.Words = map[string]bool{}
		}
		s.Words[text] = true
	}
}

func (s *Survey) count(o *origin, n int) {
	if o != nil && o.path.global != "" {
		if s.uses == nil {
			s.uses = map[path]int{}
		}
		s.uses[o.path] += n
	}
}

func (s *Survey) mention(o *origin) { s.count(o, 1) }

// account takes back a mention whose use is known to be harmless.
func (s *Survey) account(o *origin) { s.count(o, -1) }

func (s *Survey) literal(text string) *origin {
	if s == nil {
		return nil
	}
	return &origin{Source: Source{Text: text, IsLiteral: true}}
}

func (s *Survey) global(name string) *origin {
	if s == nil {
		return nil
	}
	o := &origin{path: path{global: name}}
	s.mention(o)
	return o
}

func (s *Survey) element(table *origin, key *operand) *origin {
	if table == nil || table.path.global == "" || table.path.field != "" {
		return nil
	}
	o := &origin{Source: Source{Global: table.path.global}, path: path{table.path.global, AnyField}, via: table}
	if key.isLiteral(bytecode.String) && key.value.Text != "" {
		o.Source, o.path.field = Source{}, key.value.Text
	} else if key.isLiteral(bytecode.Number) {
		o.Index = int(key.value.Number)
	}
	s.account(table)
	s.mention(o)
	return o
}

func (s *Survey) prefix(first *origin) *origin {
	if first == nil || first.IsPrefix {
		return first
	}
	o := &origin{Source: first.Source, via: first}
	o.IsPrefix = true
	return o
}

// alias returns the origin of a new local.
func (s *Survey) alias(value *origin) *origin {
	if value == nil {
		return nil
	}
	s.account(value)
	return &origin{Source: value.Source, path: value.path, via: value}
}

func (s *Survey) assign(target *origin, isElement bool) {
	if target == nil {
		return
	}
	if target.void = true; isElement {
		s.mention(target.via)
	}
}

func (s *Survey) call(callee *origin, args []*origin, open bool) {
	if callee != nil && callee.path.field != "" && callee.path.field != AnyField && s.arguments < maxArguments {
		s.account(callee)
		s.arguments += 1 + len(args)
		s.calls = append(s.calls, surveyedCall{callee, args, open})
	}
}

// finish comes when it is known which locals keep their first value.
func (s *Survey) finish() {
	if s == nil {
		return
	}
	for _, c := range s.calls {
		call := Call{Global: c.callee.path.global, Field: c.callee.path.field, Args: make([]Source, len(c.args)), Open: c.open}
		for i, arg := range c.args {
			if arg.holds() {
				call.Args[i] = arg.Source
			}
		}
		s.Calls = append(s.Calls, call)
	}
	s.calls = nil
}

func (o *origin) holds() bool {
	const maxLinks = 16 // a longer chain of locals is not followed
	for range maxLinks {
		if o == nil || o.void {
			return false
		}
		if o = o.via; o == nil {
			return true
		}
	}
	return false
}
