package jsondoc

import (
	"bytes"
	"slices"
)

// expression is a filter, a projection, or a part of either.
type expression struct {
	kind     expressionKind
	segments []segment     // of a query
	literal  []Value       // one value
	operands []*expression // of all else
	relation relation
	function function
	// operators holds the sign between each two operands of arithmetic.
	operators []byte
	// relative says that the result depends on @.
	relative bool
}

type expressionKind uint8

const (
	fromRoot expressionKind = iota
	fromCurrent
	literal
	anyHolds
	allHold
	negation
	comparison
	arithmetic
	call
)

type relation uint8

const (
	equals relation = iota
	differs
	matches
	atMost
	atLeast
	below
	above
	isIn
	notIn
	subsetOf
	anyOf
	noneOf
	hasSize
	isEmpty
)

// relationNames is indexed by relation. A symbol comes before any that it starts with.
var relationNames = [...]string{"==", "!=", "=~", "<=", ">=", "<", ">", "in", "nin", "subsetof", "anyof", "noneof", "sizeof", "empty"}

func combine(kind expressionKind, operands ...*expression) *expression {
	relative := slices.ContainsFunc(operands, func(e *expression) bool { return e.relative })
	return &expression{kind: kind, operands: operands, relative: relative}
}

// The methods that parse an expression follow in order of precedence, the loosest first.

func (p *pathParser) condition() *expression {
	p.enter()
	defer p.leave()
	return p.joined(anyHolds, "||", func() *expression { return p.joined(allHold, "&&", p.test) })
}

func (p *pathParser) joined(kind expressionKind, token string, operand func() *expression) *expression {
	operands := []*expression{operand()}
	for p.take(token) {
		operands = append(operands, operand())
	}
	if len(operands) == 1 {
		return operands[0]
	}
	return combine(kind, operands...)
}

func (p *pathParser) test() *expression {
	if p.take("!") {
		p.enter()
		defer p.leave()
		return combine(negation, p.test())
	}
	left := p.sum()
	r, found := p.relation()
	if !found {
		return left
	}
	e := combine(comparison, left, p.sum())
	e.relation = r
	return e
}

func (p *pathParser) relation() (_ relation, found bool) {
	p.skipSpace()
	word := string(p.text[p.at : p.at+identifierLength(p.text[p.at:])])
	for r, name := range relationNames {
		if relation(r) < isIn && p.take(name) {
			return relation(r), true
		} else if word == name || word == "size" && relation(r) == hasSize {
			p.at += len(word)
			return relation(r), true
		}
	}
	return 0, false
}

func (p *pathParser) sum() *expression {
	e := p.product()
	if c := p.peek(); c != '+' && c != '-' {
		return e
	}
	return p.chain(e, "+-", p.product)
}

func (p *pathParser) product() *expression {
	e := p.signed()
	if c := p.peek(); c != '*' && c != '/' && c != '%' {
		return e
	}
	return p.chain(e, "*/%", p.signed)
}

func (p *pathParser) chain(first *expression, signs string, operand func() *expression) *expression {
	operands, operators := []*expression{first}, []byte(nil)
	for bytes.IndexByte([]byte(signs), p.peek()) >= 0 {
		operators = append(operators, p.text[p.at])
		p.at++
		operands = append(operands, operand())
	}
	e := combine(arithmetic, operands...)
	e.operators = operators
	return e
}

// signed makes a sign a multiplication.
func (p *pathParser) signed() *expression {
	sign := p.peek()
	if sign != '+' && sign != '-' || sign == '-' && skipDigits(p.text, p.at+1) > p.at+1 {
		return p.postfix()
	}
	p.at++
	factor := intNumber(1)
	if sign == '-' {
		factor = intNumber(-1)
	}
	e := combine(arithmetic, &expression{kind: literal, literal: []Value{{packed: factor.pack(nil)}}}, p.postfix())
	e.operators = []byte{'*'}
	return e
}

func (p *pathParser) postfix() *expression {
	e := p.primary()
	if p.take("~") {
		e = combine(call, e)
		e.function = functions["keys"]
		return e
	}
	depth := p.depth
	for p.peek() == '.' && p.atCall(p.at+1) {
		p.at++
		p.enter()
		e = p.call(e)
	}
	p.depth = depth
	return e
}

func (p *pathParser) primary() *expression {
	switch {
	case p.take("$"):
		return &expression{kind: fromRoot, segments: p.segments()}
	case p.take("@"):
		return &expression{kind: fromCurrent, segments: p.segments(), relative: true}
	case p.take("("):
		e := p.condition()
		p.expect(")")
		return e
	case p.atCall(p.at):
		return p.call()
	}
	start := p.at
	text := p.literal(nil)
	v, err := new(Parser).Parse(text)
	if err != nil && p.err == nil {
		p.at = start
		p.fail("expected a path, a value or a function")
	}
	return &expression{kind: literal, literal: []Value{{packed: bytes.Clone(v.packed)}}}
}

// call reads a function's name and arguments. A method has its receiver as an argument already.
func (p *pathParser) call(arguments ...*expression) *expression {
	p.skipSpace()
	name := p.text[p.at : p.at+identifierLength(p.text[p.at:])]
	f, known := functions[string(name)]
	if !known {
		p.fail("expected the name of a function")
		return combine(call)
	}
	p.at += len(name)
	if p.expect("("); !p.take(")") {
		for more := true; more; more = p.take(",") {
			arguments = append(arguments, p.condition())
		}
		p.expect(")")
	}
	e := combine(call, arguments...)
	e.function = f
	return e
}

// literal appends a value as JSON, for the Parser to judge. In a path, strings may have single quotes.
func (p *pathParser) literal(dst []byte) []byte {
	for depth := 0; ; {
		switch c := p.peek(); {
		case c == '"' || c == '\'':
			dst = appendQuoted(dst, p.quoted())
		case c == '[' || c == '{':
			dst, depth, p.at = append(dst, c), depth+1, p.at+1
		case depth > 0 && (c == ']' || c == '}'):
			dst, depth, p.at = append(dst, c), depth-1, p.at+1
		case depth > 0 && (c == ',' || c == ':'):
			dst, p.at = append(dst, c), p.at+1
		default:
			word := p.word()
			if dst = append(append(dst, word...), ' '); len(word) == 0 {
				return dst
			}
		}
		if depth == 0 {
			return dst
		}
	}
}

// word reads what may be a number, true, false or null.
func (p *pathParser) word() []byte {
	text, start := p.text, p.at
	if p.at += identifierLength(text[start:]); p.at > start {
		return text[start:p.at]
	}
	// digitsAfter passes over a prefix of so many bytes and the digits that follow, if any do.
	digitsAfter := func(prefix int) bool {
		end := skipDigits(text, p.at+prefix)
		if end == p.at+prefix {
			return false
		}
		p.at = end
		return true
	}
	next := func(ahead int, chars string) bool {
		return p.at+ahead < len(text) && bytes.IndexByte([]byte(chars), text[p.at+ahead]) >= 0
	}
	if next(0, "-") && digitsAfter(1) || digitsAfter(0) {
		if next(0, ".") {
			digitsAfter(1)
		}
		if next(0, "eE") && !digitsAfter(1) && next(1, "+-") {
			digitsAfter(2)
		}
	}
	return text[start:p.at]
}
