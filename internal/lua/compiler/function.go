package compiler

import (
	"slices"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

// function is one that is being compiled.
type function struct {
	bytecode.Function
	outer *function
	line  int // zero for the main one

	constants map[bytecode.Constant]int
	// variables has the locals by register. Those from active on are declared and not yet in scope.
	variables []variable
	active    int
	// free is the first register that holds neither a local nor a temporary value.
	free   int
	scopes []scope
	// The hidden local arg gets its table if it is named and "..." is not.
	namesArg, usesDots bool
}

func (c *compiler) openFunction(line int) {
	c.fn = &function{outer: c.fn, line: line}
	c.fn.Registers = 2
}

func (c *compiler) closeFunction() *bytecode.Function {
	fn := c.fn
	c.emit(bytecode.Instruction{Op: bytecode.Return, B: 1})
	c.retire(0)
	c.fn = fn.outer
	done := fn.Function
	done.NeedsArg = fn.namesArg && !fn.usesDots
	// Chunks are cached by the thousand, so they keep no spare room.
	done.Code, done.Lines, done.Constants = slices.Clone(fn.Code), slices.Clone(fn.Lines), slices.Clone(fn.Constants)
	return &done
}

// body compiles a function from its parameters on.
func (c *compiler) body(isMethod bool, line int) operand {
	c.openFunction(line)
	c.expect('(')
	if isMethod {
		c.declare("self")
	}
	c.parameters()
	c.expect(')')
	c.statements()
	c.expectCloser(tokenEnd, tokenFunction, line)
	inner := c.closeFunction()
	if len(c.fn.Inner) == maxConstants {
		panic(errConstants)
	}
	c.fn.Inner = append(c.fn.Inner, inner)
	return c.compute(bytecode.Instruction{Op: bytecode.Closure, X: int32(len(c.fn.Inner) - 1)})
}

func (c *compiler) parameters() {
	fn := c.fn
	for more := c.token != ')'; more; more = !fn.Vararg && c.accept(',') {
		switch {
		case c.token == tokenName:
			c.declare(c.name())
		case c.accept(tokenDots):
			c.declare("arg")
			fn.Vararg = true
		default:
			c.fail("<name> or '...' expected")
		}
	}
	if fn.Parameters = len(fn.variables); fn.Vararg {
		fn.Parameters--
		fn.variables[fn.Parameters].isArg = true
	}
	c.activate()
	c.reserve(fn.active)
}

func (c *compiler) pc() int { return len(c.fn.Code) }

// emit gives an instruction the line of the last token that was passed, and returns its place.
func (c *compiler) emit(i bytecode.Instruction) (pc int) {
	c.fn.Code, c.fn.Lines = append(c.fn.Code, i), append(c.fn.Lines, int32(c.lastLine))
	return c.pc() - 1
}

// blame gives the last instruction another line.
func (c *compiler) blame(line int) { c.fn.Lines[c.pc()-1] = int32(line) }

const errConstants = syntaxError("constant table overflow")

func (c *compiler) constant(k bytecode.Constant) int {
	fn := c.fn
	index, known := fn.constants[k]
	if !known {
		if index = len(fn.Constants); index == maxConstants {
			panic(errConstants)
		} else if index == 0 {
			fn.constants = map[bytecode.Constant]int{}
		}
		fn.constants[k], fn.Constants = index, append(fn.Constants, k)
	}
	return index
}

func (c *compiler) stringConstant(text string) int {
	c.survey.noteWord(text)
	return c.constant(bytecode.Constant{Kind: bytecode.String, Text: c.intern(text)})
}

// needRoom makes sure of n registers beyond those in use.
func (c *compiler) needRoom(n int) {
	if c.fn.free+n >= bytecode.MaxRegisters {
		c.fail("function or expression too complex")
	}
	c.fn.Registers = max(c.fn.Registers, c.fn.free+n)
}

// reserve takes n registers, and returns the first.
func (c *compiler) reserve(n int) uint8 {
	c.needRoom(n)
	c.fn.free += n
	return uint8(c.fn.free - n)
}

// release gives a register back unless it is a local's. Temporary values form a stack.
func (c *compiler) release(register uint8) {
	if int(register) >= c.fn.active {
		c.fn.free--
	}
}
