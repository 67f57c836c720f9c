package expr

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/search/text"
)

// The limits on an expression.
const (
	maxDepth = 128
	maxParts = 10_000
)

// Expr computes a value from a row.
type Expr func(row []Value) (Value, error)

// Scope says what the names in an expression stand for.
type Scope struct {
	// Column returns the place of a property in the row.
	Column func(name string) (int, error)
	Params map[string]string
	// Check is called for each large value. Its error ends the evaluation.
	Check func() error
}

var numeral = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)

// levels has the binary operators, those that bind most loosely first.
var levels = [][]string{{"||"}, {"&&"}, {"==", "!=", "<=", ">=", "<", ">"}, {"+", "-"}, {"*", "/", "%"}}

// comparisonLevel is the loosest that "!" applies to.
const comparisonLevel = 2

type parser struct {
	Scope
	source, rest string
	depth, parts int
	err          error
}

// Parse compiles an expression.
func Parse(source string, scope Scope) (Expr, error) {
	p := &parser{Scope: scope, source: source, rest: source}
	e := p.binary(0)
	if p.skipSpace(); p.rest != "" {
		p.fail("Syntax error")
	}
	return e, p.err
}

func (p *parser) fail(problem string) {
	p.stop(fmt.Errorf("%s at offset %d near '%.32s'", problem, len(p.source)-len(p.rest), p.rest))
}

func (p *parser) stop(err error) {
	if p.err == nil && err != nil {
		p.err, p.rest = err, ""
	}
}

func (p *parser) skipSpace() { p.rest = strings.TrimLeft(p.rest, " \t\r\n") }

func (p *parser) take(symbol string) (found bool) {
	p.skipSpace()
	p.rest, found = strings.CutPrefix(p.rest, symbol)
	return found
}

func (p *parser) expect(symbol string) {
	if !p.take(symbol) {
		p.fail("Syntax error")
	}
}

func (p *parser) binary(level int) Expr {
	if level == len(levels) {
		return p.unary()
	}
	left := p.binary(level + 1)
	for {
		i := slices.IndexFunc(levels[level], p.take)
		if i < 0 {
			return left
		}
		left = operation(levels[level][i], left, p.binary(level+1))
	}
}

func (p *parser) unary() Expr {
	if p.depth, p.parts = p.depth+1, p.parts+1; p.depth > maxDepth || p.parts > maxParts {
		p.fail("The expression is too long, or nested too deeply")
		return nil
	}
	defer func() { p.depth-- }()
	if p.take("!") {
		return negation(p.binary(comparisonLevel))
	}
	base := p.signed()
	if p.take("^") {
		return operation("^", base, p.unary())
	}
	return base
}

// signed binds a sign more tightly than "^", as Redis does.
func (p *parser) signed() Expr {
	if p.take("-") {
		return operation("*", constant(NumberOf(-1)), p.atom())
	}
	p.take("+")
	return p.atom()
}

func (p *parser) atom() Expr {
	switch {
	case p.take("("):
		defer p.expect(")")
		return p.binary(0)
	case p.take("@"):
		column, err := p.Column(p.name())
		p.stop(err)
		return p.checked(func(row []Value) (Value, error) { return row[column], nil })
	case p.take("$"):
		value, found := p.Params[p.name()]
		if !found {
			p.fail("No such parameter")
		}
		return p.checked(constant(StringOf(value)))
	case p.take(`"`):
		return p.quoted('"')
	case p.take("'"):
		return p.quoted('\'')
	}
	if digits := numeral.FindString(p.rest); digits != "" {
		p.rest = p.rest[len(digits):]
		f, _ := strconv.ParseFloat(digits, 64) // out of range it is infinite
		return constant(NumberOf(f))
	}
	return p.call(p.name())
}

func (p *parser) name() string {
	n := 0
	for ; n < len(p.rest) && (text.IsWordByte(p.rest[n]) || p.rest[n] == '\\' && n+1 < len(p.rest)); n++ {
		if p.rest[n] == '\\' {
			n++
		}
	}
	name := text.Unescape(p.rest[:n])
	if p.rest = p.rest[n:]; n == 0 {
		p.fail("Syntax error")
	}
	return name
}

func (p *parser) quoted(quote byte) Expr {
	var content []byte
	for i := 0; i < len(p.rest); i++ {
		if p.rest[i] == quote {
			p.rest = p.rest[i+1:]
			return constant(StringOf(string(content)))
		}
		if p.rest[i] == '\\' && i+1 < len(p.rest) && !text.IsWordByte(p.rest[i+1]) {
			i++
		}
		content = append(content, p.rest[i])
	}
	p.fail("Syntax error: the quote is not closed")
	return nil
}

func (p *parser) call(name string) Expr {
	if !p.take("(") {
		if f, ok := StringOf(name).Float(); ok { // inf
			return constant(NumberOf(f))
		} else if name != "NULL" {
			p.fail(fmt.Sprintf("Unknown symbol '%.64s'", name))
		}
		return constant(Value{Kind: Null})
	}
	var args []Expr
	if !p.take(")") {
		for more := true; more; more = p.take(",") {
			args = append(args, p.binary(0))
		}
		p.expect(")")
	}
	e, err := call(strings.ToLower(name), args)
	p.stop(err)
	return p.checked(e)
}

func (p *parser) checked(e Expr) Expr {
	const largeBytes = 1024
	return func(row []Value) (Value, error) {
		v, err := e(row)
		if err == nil && (len(v.Text) > largeBytes || v.Kind == List) {
			err = p.Check()
		}
		return v, err
	}
}
