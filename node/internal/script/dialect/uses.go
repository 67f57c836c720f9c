package dialect

import (
	"maps"
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

// maxWordBytes is the length of the longest string that Uses counts as a word.
const maxWordBytes = 32

// Uses is what can be told of a program without running it. It goes by names
// and ignores scopes, so it errs towards saying that more may happen.
type Uses struct {
	// Words are the short strings in the text, the names of fields among them.
	Words []string
	// Calls are those of the form name.field(...).
	Calls []Call

	names map[string]use
}

// Call is a call of the form Table.Field(Args).
type Call struct {
	Table, Field string
	Args         []Argument
}

// Argument describes an argument of a Call. It is zero for one of any other form.
type Argument struct {
	// Literal is the value of a string.
	Literal string
	// ElementOf is the name in name[1], if the index is a number.
	ElementOf string
	// Multiple says that it may stand for any number of arguments.
	Multiple bool
}

// use is how much a program does with a name. Each includes those before it.
type use uint8

const (
	called  use = iota + 1 // in one of the Calls
	indexed                // read with a key, or measured
	exposed                // declared, assigned, changed or passed on
)

// OnlyCalls reports whether a global appears nowhere but as the Table of Calls.
func (u *Uses) OnlyCalls(name string) bool { return u.names[name] <= called && !u.reflects() }

// OnlyReads reports whether a global table keeps its contents, and no reference to it is made.
func (u *Uses) OnlyReads(name string) bool { return u.names[name] <= indexed && !u.reflects() }

// reflects reports whether the program can reach a global without naming it.
func (u *Uses) reflects() bool { return u.names["_G"]+u.names["load"]+u.names["loadstring"] != 0 }

// survey gathers Uses during the rewriter's walk.
type survey struct {
	words map[string]struct{}
	calls []Call
	names map[string]use

	callNodes []*ast.FuncCallExpr // one for each of calls
	operands  []*ast.IdentExpr    // the names that are indexed or measured
}

func newSurvey() survey { return survey{words: map[string]struct{}{}, names: map[string]use{}} }

func (s *survey) uses() Uses {
	return Uses{Words: slices.Sorted(maps.Keys(s.words)), Calls: s.calls, names: s.names}
}

func (s *survey) read(name string)   { s.names[name] = max(s.names[name], indexed) }
func (s *survey) expose(name string) { s.names[name] = exposed }

func (s *survey) declare(names ...string) {
	for _, name := range names {
		s.expose(name)
	}
}

func (s *survey) literal(text string) {
	if len(text) <= maxWordBytes {
		s.words[text] = struct{}{}
	}
}

// noteCall reports whether a call is of the form name.field(...).
func (s *survey) noteCall(e *ast.FuncCallExpr) bool {
	table, key := elementOf(e.Func)
	field, ok := key.(*ast.StringExpr)
	if !ok {
		return false
	}
	call := Call{Table: table, Field: field.Value, Args: make([]Argument, len(e.Args))}
	for i, arg := range e.Args {
		if text, ok := arg.(*ast.StringExpr); ok {
			call.Args[i].Literal = text.Value
		}
		name, index := elementOf(arg)
		if _, ok := index.(*ast.NumberExpr); ok {
			call.Args[i].ElementOf = name
		}
		call.Args[i].Multiple = i == len(e.Args)-1 && isMultiple(arg)
	}
	s.calls, s.names[table] = append(s.calls, call), max(s.names[table], called)
	s.callNodes = append(s.callNodes, e)
	return true
}

// elementOf takes apart name[key].
func elementOf(e ast.Expr) (name string, key ast.Expr) {
	if element, ok := e.(*ast.AttrGetExpr); ok {
		if table, ok := element.Object.(*ast.IdentExpr); ok {
			return table.Value, element.Key
		}
	}
	return "", nil
}
