package compiler

import (
	"math"

	"github.com/slotd/slotd/internal/lua/bytecode"
	"github.com/slotd/slotd/internal/lua/numeral"
)

const unaryPrecedence = 7

// precedence is zero for a token that is no binary operator.
func precedence(t token) int {
	switch t {
	case tokenOr:
		return 1
	case tokenAnd:
		return 2
	case '<', '>', tokenLessEqual, tokenGreaterEqual, tokenEqual, tokenNotEqual:
		return 3
	case tokenConcat:
		return 4
	case '+', '-':
		return 5
	case '*', '/', '%':
		return 6
	case '^':
		return 8
	default:
		return 0
	}
}

func (c *compiler) expression() operand { return c.operation(1) }

// operation compiles an expression whose operators have at least some precedence.
func (c *compiler) operation(least int) (e operand) {
	c.descend()
	if op := c.token; op == tokenNot || op == '-' || op == '#' {
		c.next()
		e = c.operation(unaryPrecedence)
		c.unary(op, &e)
	} else {
		e = c.simple()
	}
	for op := c.token; precedence(op) >= least; op = c.token {
		c.next()
		e = c.binary(op, &e)
	}
	c.depth--
	return e
}

func (c *compiler) unary(op token, e *operand) {
	i := bytecode.Instruction{Op: bytecode.Negate}
	switch {
	case op == tokenNot:
		c.not(e)
		return
	case op == '#':
		i.Op = bytecode.Length
		c.survey.account(e.origin)
	case e.isLiteral(bytecode.Number):
		e.value.Number = -e.value.Number
		return
	}
	i.B = c.anywhere(e)
	c.discard(e)
	*e = c.compute(i)
}

// binary compiles the right operand of an operator, and the operation.
func (c *compiler) binary(op token, left *operand) operand {
	level := precedence(op)
	switch {
	case op == tokenAnd || op == tokenOr:
		c.exitIf(left, op == tokenOr)
		right, side := c.operation(level+1), bit(op == tokenOr)
		c.fetch(&right)
		right.exits[side], right.origin = append(left.exits[side], right.exits[side]...), nil
		return right
	case op == tokenConcat:
		c.push(left)
		return c.concat(left, new(c.operation(level)))
	case level == precedence('<'):
		c.settle(left)
		return c.compare(op, left, new(c.operation(level+1)))
	case op != '^':
		level++
	}
	if !left.isLiteral(bytecode.Number) { // which may yet be folded
		c.settle(left)
	}
	return c.arithmetic(op, left, new(c.operation(level)))
}

// concat makes one instruction of a chain.
func (c *compiler) concat(left, right *operand) (e operand) {
	if c.fetch(right); right.form == computed && !right.hasExits() && c.fn.Code[right.index].Op == bytecode.Concat {
		c.fn.Code[right.index].B = left.register
		e = *right
	} else {
		e = c.compute(bytecode.Instruction{Op: bytecode.Concat, B: left.register, C: c.push(right)})
		c.discard(right)
	}
	c.discard(left)
	e.origin = c.survey.prefix(left.origin)
	return e
}

func (c *compiler) arithmetic(op token, left, right *operand) operand {
	a, b := left.value.Number, right.value.Number
	var i bytecode.Instruction
	var folded float64
	switch op {
	case '+':
		i.Op, folded = bytecode.Add, a+b
	case '-':
		i.Op, folded = bytecode.Subtract, a-b
	case '*':
		i.Op, folded = bytecode.Multiply, a*b
	case '/':
		i.Op, folded = bytecode.Divide, a/b
	case '%':
		i.Op, folded = bytecode.Modulo, numeral.Modulo(a, b)
	default:
		i.Op, folded = bytecode.Power, numeral.Power(a, b)
	}
	if left.isLiteral(bytecode.Number) && right.isLiteral(bytecode.Number) && !math.IsNaN(folded) && (op != '/' || b != 0) {
		return operand{form: literal, value: bytecode.Constant{Kind: bytecode.Number, Number: folded}}
	}
	c.settle(right)
	c.settle(left)
	if (op == '+' || op == '*') && left.isLiteral(bytecode.Number) && right.form != literal {
		left, right, i.C = right, left, 1
	}
	if i.B = c.anywhere(left); right.isLiteral(bytecode.Number) {
		i.Op, i.X = i.Op+bytecode.AddK-bytecode.Add, int32(right.index)
	} else {
		i.C = c.anywhere(right)
	}
	c.discard(left)
	c.discard(right)
	return c.compute(i)
}

func (c *compiler) compare(op token, left, right *operand) operand {
	c.settle(right)
	if op == '>' || op == tokenGreaterEqual {
		left, right = right, left
	}
	plain, constantRight, constantLeft := bytecode.Equal, bytecode.EqualK, bytecode.EqualK
	switch op {
	case '<', '>':
		plain, constantRight, constantLeft = bytecode.Less, bytecode.LessK, bytecode.GreaterK
	case tokenLessEqual, tokenGreaterEqual:
		plain, constantRight, constantLeft = bytecode.LessEqual, bytecode.LessEqualK, bytecode.GreaterEqualK
	default:
	}
	fits := func(e *operand) bool {
		return e.form == literal && e.index <= math.MaxUint8 && (plain == bytecode.Equal || e.value.Kind == bytecode.Number)
	}
	var i bytecode.Instruction
	switch {
	case fits(right):
		i = bytecode.Instruction{Op: constantRight, A: c.anywhere(left), B: uint8(right.index)}
	case fits(left):
		i = bytecode.Instruction{Op: constantLeft, A: c.anywhere(right), B: uint8(left.index)}
	default:
		i = bytecode.Instruction{Op: plain, A: c.anywhere(left), B: c.anywhere(right)}
	}
	i.C = bit(op != tokenNotEqual)
	c.discard(left)
	c.discard(right)
	return operand{form: comparison, index: c.emit(i)}
}
