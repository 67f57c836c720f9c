// Package compiler turns the text of a Lua 5.1 program into bytecode.
//
// It makes one pass and builds no tree, so time and memory follow the length of the
// text, and nesting is refused where it becomes too deep. An expression is kept as an
// operand, a description of where its value is, until its use is known. When an operand
// is loaded decides the order of evaluation and the line that an error names, and in
// both this compiler agrees with Lua 5.1's.
package compiler

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

// The limits of one text. All but the first are Lua 5.1's.
const (
	MaxSourceBytes = 16 << 20
	// MaxDepth bounds the levels of syntax, together with the calls through Go that are under way.
	MaxDepth     = 200
	maxLocals    = 200
	maxUpvalues  = 60
	maxConstants = 1<<18 - 1
)

// ProgressTokens is the number of tokens between calls of Options.Progress.
const ProgressTokens = 1024

// Options are the circumstances of a compilation.
type Options struct {
	// Depth is how much of MaxDepth is taken already.
	Depth int
	// Progress, if set, is called as the work goes on. It may end it with a panic.
	Progress func()
	// Survey, if set, is filled with what the text shows of the program's behaviour.
	Survey *Survey
}

type compiler struct {
	lexer
	fn     *function
	depth  int
	survey *Survey
	// strings has one copy of each name and constant, so that equal ones have one address and none holds on to the source.
	strings map[string]string
}

// Compile compiles a text, whose name is for messages.
func Compile(source, name string, options Options) (main *bytecode.Function, err error) {
	c := &compiler{
		lexer: lexer{source: source, chunkName: name, line: 1, progress: options.Progress},
		depth: options.Depth, survey: options.Survey, strings: map[string]string{},
	}
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case syntaxError:
			err = thrown
		default:
			panic(thrown)
		}
	}()
	if len(source) > MaxSourceBytes {
		c.failPlainly(fmt.Sprintf("chunk is longer than %d bytes", MaxSourceBytes))
	}
	c.openFunction(0)
	c.fn.Vararg = true
	c.next()
	c.statements()
	c.require(tokenEOF)
	c.survey.finish()
	return c.closeFunction(), nil
}

func (c *compiler) intern(text string) string {
	kept, ok := c.strings[text]
	if !ok {
		kept = strings.Clone(text)
		c.strings[kept] = kept
	}
	return kept
}

func (c *compiler) descend() {
	if c.depth++; c.depth > MaxDepth {
		c.failPlainly("chunk has too many syntax levels")
	}
}

func (c *compiler) exceed(fn *function, limit int, what string) {
	where := "main function"
	if fn.line != 0 {
		where = fmt.Sprint("function at line ", fn.line)
	}
	c.failPlainly(fmt.Sprintf("%s has more than %d %s", where, limit, what))
}

// accept passes over a token if it is there.
func (c *compiler) accept(t token) bool {
	if c.token != t {
		return false
	}
	c.next()
	return true
}

func (c *compiler) require(t token) {
	if c.token != t {
		c.fail("'" + t.String() + "' expected")
	}
}

func (c *compiler) expect(t token) {
	c.require(t)
	c.next()
}

// expectCloser is expect for the end of what an opener on some line began.
func (c *compiler) expectCloser(closer, opener token, line int) {
	if c.token != closer && line != c.line {
		c.fail(fmt.Sprintf("'%s' expected (to close '%s' at line %d)", closer, opener, line))
	}
	c.expect(closer)
}

func (c *compiler) name() string {
	c.require(tokenName)
	name := c.intern(c.text)
	c.next()
	return name
}
