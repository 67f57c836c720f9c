package compiler

import "github.com/slotd/slotd/internal/lua/bytecode"

// simple compiles an expression without operators.
func (c *compiler) simple() operand {
	e := operand{form: literal}
	switch c.token {
	case tokenNil:
	case tokenFalse:
		e.value.Kind = bytecode.False
	case tokenTrue:
		e.value.Kind = bytecode.True
	case tokenNumber:
		e.value = bytecode.Constant{Kind: bytecode.Number, Number: c.number}
	case tokenString:
		e = c.stringLiteral(c.text)
	case tokenDots:
		if c.fn.usesDots = true; !c.fn.Vararg {
			c.fail("cannot use '...' outside a vararg function")
		}
		e = operand{form: multiple, index: c.emit(bytecode.Instruction{Op: bytecode.Vararg})}
	case '{':
		return c.constructor()
	case tokenFunction:
		c.next()
		return c.body(false, c.line)
	default:
		return c.suffixed()
	}
	c.next()
	return e
}

// suffixed compiles a name or an expression in parentheses, and the indexes and calls after it.
func (c *compiler) suffixed() (e operand) {
	switch line := c.line; {
	case c.token == tokenName:
		e = c.variable()
	case c.accept('('):
		e = c.expression()
		c.expectCloser(')', '(', line)
		c.fetch(&e)
	default:
		c.fail("unexpected symbol")
	}
	for {
		switch c.token {
		case '.':
			e = c.field(&e)
		case '[':
			c.anywhere(&e)
			e = c.index(&e, new(c.bracketed()))
		case ':':
			e = c.methodCall(&e)
		case '(', '{', tokenString:
			e = c.call(c.push(&e), e.origin)
		default:
			return e
		}
	}
}

// field compiles a dot or a colon and the name after it.
func (c *compiler) field(table *operand) operand {
	c.anywhere(table)
	c.next()
	return c.index(table, new(c.stringLiteral(c.name())))
}

func (c *compiler) bracketed() operand {
	c.next()
	key := c.expression()
	if c.fetch(&key); key.hasExits() {
		c.anywhere(&key)
	}
	c.expect(']')
	return key
}

func (c *compiler) methodCall(object *operand) operand {
	c.next()
	i := bytecode.Instruction{Op: bytecode.GetMethod, X: int32(c.stringConstant(c.name()))}
	i.B = c.anywhere(object)
	c.discard(object)
	i.A = c.reserve(2)
	c.emit(i)
	return c.call(i.A, nil)
}

// call compiles the arguments of the function in a register, and the call.
func (c *compiler) call(base uint8, callee *origin) operand {
	line := c.line
	var last operand
	var origins []*origin
	switch c.token {
	case '(':
		if line != c.lastLine {
			c.fail("ambiguous syntax (function call x new statement)")
		}
		if c.next(); c.token != ')' {
			last, origins = c.expressions()
		}
		if last.form == multiple {
			c.spread(&last, all)
		}
		c.expectCloser(')', '(', line)
	case '{':
		last = c.constructor()
		origins = []*origin{nil}
	case tokenString:
		last = c.simple()
		origins = []*origin{last.origin}
	default:
		c.fail("function arguments expected")
	}
	c.survey.call(callee, origins, last.form == multiple)
	i := bytecode.Instruction{Op: bytecode.Call, A: base, C: 2}
	if last.form != multiple {
		if last.form != absent {
			c.push(&last)
		}
		i.B = uint8(c.fn.free) - base
	}
	e := operand{form: multiple, index: c.emit(i)}
	c.blame(line)
	c.fn.free = int(base) + 1
	return e
}

// expressions pushes all but the last of a list. It returns the origin of each.
func (c *compiler) expressions() (last operand, origins []*origin) {
	for {
		last = c.expression()
		if origins = append(origins, last.origin); !c.accept(',') {
			return last, origins
		}
		c.push(&last)
	}
}

// adjust pushes the last of some expressions, and as many more values as are wanted.
func (c *compiler) adjust(last *operand, given, wanted int) {
	missing := max(wanted-given, 0)
	if last.form == multiple {
		c.spread(last, max(wanted-given+1, 0))
		c.reserve(missing)
		return
	}
	if last.form != absent {
		c.push(last)
	}
	if missing > 0 {
		first := c.reserve(missing)
		c.emit(bytecode.Instruction{Op: bytecode.LoadNil, A: first, B: first + uint8(missing-1)})
	}
}
