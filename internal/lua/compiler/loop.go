package compiler

import "github.com/slotd/slotd/internal/lua/bytecode"

// Only Jump, ForLoop and ForIn go backwards, so only they need to count a loop's steps.

func (c *compiler) whileLoop(line int) {
	start := c.pc()
	exits := c.condition(false)
	c.enterScope(true)
	c.expect(tokenDo)
	c.block()
	c.aim(c.jump(), start)
	c.expectCloser(tokenEnd, tokenWhile, line)
	c.leaveScope()
	c.land(exits)
}

func (c *compiler) repeatLoop(line int) {
	start := c.pc()
	c.enterScope(true)
	c.enterScope(false)
	c.statements()
	c.expectCloser(tokenUntil, tokenRepeat, line)
	exits := c.condition(true) // which sees the locals of the body
	c.closeIf(c.innermostScope().captured, c.innermostScope().first)
	c.aim(c.jump(), start)
	c.land(exits)
	c.leaveScope()
	c.leaveScope()
}

func (c *compiler) breakStatement() {
	captured := false
	for i := len(c.fn.scopes) - 1; i >= 0; i-- {
		s := &c.fn.scopes[i]
		if captured = captured || s.captured; s.isLoop {
			c.closeIf(captured, s.first)
			s.breaks = append(s.breaks, c.jump())
			return
		}
	}
	c.fail("no loop to break")
}

// controls is the number of hidden locals that a for loop has before its own.
const controls = 3

func (c *compiler) forLoop(line int) {
	c.enterScope(true)
	switch name := c.name(); c.token {
	case '=':
		c.numericFor(name, line)
	case ',', tokenIn:
		c.genericFor(name)
	default:
		c.fail("'=' or 'in' expected")
	}
	c.expectCloser(tokenEnd, tokenFor, line)
	c.leaveScope()
}

func (c *compiler) numericFor(name string, line int) {
	for _, name := range [...]string{"(for index)", "(for limit)", "(for step)", name} {
		c.declare(name)
	}
	c.expect('=')
	c.push(new(c.expression()))
	c.expect(',')
	c.push(new(c.expression()))
	step := operand{form: literal, value: bytecode.Constant{Kind: bytecode.Number, Number: 1}}
	if c.accept(',') {
		step = c.expression()
	}
	c.push(&step)
	c.forBody(bytecode.ForPrepare, bytecode.ForLoop, line)
}

func (c *compiler) genericFor(name string) {
	for _, name := range [...]string{"(for generator)", "(for state)", "(for control)", name} {
		c.declare(name)
	}
	for c.accept(',') {
		c.declare(c.name())
	}
	c.expect(tokenIn)
	line := c.line
	last, origins := c.expressions()
	c.adjust(&last, len(origins), controls)
	c.needRoom(controls) // for the call of the generator
	c.fn.free = c.fn.active + controls
	c.forBody(bytecode.ForInPrepare, bytecode.ForIn, line)
}

func (c *compiler) forBody(prepare, repeat bytecode.Op, line int) {
	fn := c.fn
	base := uint8(fn.active)
	c.activateFirst(controls)
	c.expect(tokenDo)
	entry := c.emit(bytecode.Instruction{Op: prepare, A: base})
	count := len(fn.variables) - fn.active
	c.enterScope(false)
	c.activate()
	c.reserve(count)
	c.statements()
	c.leaveScope()
	c.aim(entry, c.pc())
	c.aim(c.emit(bytecode.Instruction{Op: repeat, A: base, C: uint8(count)}), entry+1)
	c.blame(line)
}
