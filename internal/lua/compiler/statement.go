package compiler

import (
	"slices"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

func (c *compiler) atBlockEnd() bool {
	return c.token == tokenEnd || c.token == tokenEOF || c.token == tokenElse || c.token == tokenElseif || c.token == tokenUntil
}

func (c *compiler) statements() {
	c.descend()
	for isLast := false; !isLast && !c.atBlockEnd(); {
		isLast = c.token == tokenReturn || c.token == tokenBreak
		c.statement()
		c.accept(';')
		c.fn.free = c.fn.active
	}
	c.depth--
}

func (c *compiler) block() {
	c.enterScope(false)
	c.statements()
	c.leaveScope()
}

func (c *compiler) statement() {
	switch line := c.line; {
	case c.accept(tokenIf):
		c.ifStatement(line)
	case c.accept(tokenWhile):
		c.whileLoop(line)
	case c.accept(tokenFor):
		c.forLoop(line)
	case c.accept(tokenRepeat):
		c.repeatLoop(line)
	case c.accept(tokenBreak):
		c.breakStatement()
	case c.accept(tokenDo):
		c.block()
		c.expectCloser(tokenEnd, tokenDo, line)
	case c.accept(tokenFunction):
		c.functionStatement(line)
	case c.accept(tokenLocal):
		c.localStatement()
	case c.accept(tokenReturn):
		c.returnStatement()
	default:
		if e := c.suffixed(); e.form == multiple {
			c.spread(&e, 0)
		} else {
			c.assignment(e)
		}
	}
}

func (c *compiler) ifStatement(line int) {
	var ends []int
	for more := true; more; more = c.accept(tokenElseif) {
		skips := c.condition(false)
		c.expect(tokenThen)
		if c.block(); c.token == tokenElse || c.token == tokenElseif {
			ends = append(ends, c.jump())
		}
		c.land(skips)
	}
	if c.accept(tokenElse) {
		c.block()
	}
	c.land(ends)
	c.expectCloser(tokenEnd, tokenIf, line)
}

func (c *compiler) functionStatement(line int) {
	target, isMethod := c.variable(), false
	for !isMethod && (c.token == '.' || c.token == ':') {
		isMethod = c.token == ':'
		target = c.field(&target)
	}
	c.store(&target, new(c.body(isMethod, line)))
	c.blame(line)
}

func (c *compiler) localStatement() {
	fn := c.fn
	if c.accept(tokenFunction) {
		c.declare(c.name())
		register := c.reserve(1)
		c.activate()
		c.load(new(c.body(false, c.line)), register)
		return
	}
	for more := true; more; more = c.accept(',') {
		c.declare(c.name())
	}
	var last operand
	var origins []*origin
	if c.accept('=') {
		last, origins = c.expressions()
	}
	declared := fn.variables[fn.active:]
	for i := range min(len(declared), len(origins)) {
		declared[i].origin = c.survey.alias(origins[i])
	}
	c.adjust(&last, len(origins), len(declared))
	c.activate()
}

func (c *compiler) returnStatement() {
	i := bytecode.Instruction{Op: bytecode.Return, A: uint8(c.fn.active), B: 1}
	if !c.atBlockEnd() && c.token != ';' {
		switch last, origins := c.expressions(); {
		case last.form == multiple:
			c.spread(&last, all)
			if call := &c.fn.Code[last.index]; len(origins) == 1 && call.Op == bytecode.Call {
				call.Op = bytecode.TailCall
			}
			i.B = 0
		case len(origins) == 1:
			i.A, i.B = c.anywhere(&last), 2
		default:
			c.push(&last)
			i.B = uint8(len(origins) + 1)
		}
	}
	c.emit(i)
}

// assignment evaluates the values from left to right, and assigns them from right to left.
func (c *compiler) assignment(first operand) {
	targets := []operand{first}
	for {
		if form := targets[len(targets)-1].form; form < local || form > indexed {
			c.fail("syntax error")
		}
		if !c.accept(',') {
			break
		}
		target := c.suffixed()
		if target.form == local {
			c.preserve(target.register, targets)
		}
		if len(targets) > MaxDepth-c.depth {
			c.exceed(c.fn, MaxDepth-c.depth, "variables in assignment")
		}
		targets = append(targets, target)
	}
	c.expect('=')
	last, origins := c.expressions()
	if n := len(targets); len(origins) == n {
		c.store(&targets[n-1], &last)
		targets = targets[:n-1]
	} else {
		c.adjust(&last, len(origins), n)
		c.fn.free -= max(len(origins)-n, 0)
	}
	for _, target := range slices.Backward(targets) {
		c.store(&target, &operand{form: temporary, register: uint8(c.fn.free - 1)})
	}
}

// preserve copies a local that is about to be assigned, if earlier targets use it as their table or key.
func (c *compiler) preserve(register uint8, earlier []operand) {
	spare, used := uint8(c.fn.free), false
	for i := range earlier {
		access := &earlier[i].access
		if earlier[i].form == indexed && access.B == register {
			access.B, used = spare, true
		}
		if access.Op == bytecode.GetIndex && access.C == register {
			access.C, used = spare, true
		}
	}
	if used {
		c.emit(bytecode.Instruction{Op: bytecode.Move, A: c.reserve(1), B: register})
	}
}
