package compiler

import (
	"slices"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

// variable is a local.
type variable struct {
	name   string
	local  int // its place in Locals
	isArg  bool
	origin *origin
}

// scope is a block.
type scope struct {
	first int // the register of its first local
	// captured says that a closure uses one of its locals, which must then be closed.
	captured bool
	isLoop   bool
	breaks   []int
}

func (c *compiler) declare(name string) {
	fn := c.fn
	if len(fn.variables) == maxLocals {
		c.exceed(fn, maxLocals, "local variables")
	}
	fn.variables = append(fn.variables, variable{name: name, local: len(fn.Locals)})
	fn.Locals = append(fn.Locals, bytecode.Local{Name: name})
}

// activate brings the declared locals into scope.
func (c *compiler) activate() { c.activateFirst(len(c.fn.variables) - c.fn.active) }

func (c *compiler) activateFirst(n int) {
	fn := c.fn
	for _, v := range fn.variables[fn.active:][:n] {
		fn.Locals[v.local].Start = int32(c.pc())
	}
	fn.active += n
}

// retire ends the scope of the locals from a register on.
func (c *compiler) retire(first int) {
	fn := c.fn
	for _, v := range fn.variables[first:] {
		fn.Locals[v.local].End = int32(c.pc())
	}
	fn.variables, fn.active, fn.free = fn.variables[:first], first, first
}

func (c *compiler) enterScope(isLoop bool) {
	c.fn.scopes = append(c.fn.scopes, scope{first: c.fn.active, isLoop: isLoop})
}

func (c *compiler) innermostScope() *scope { return &c.fn.scopes[len(c.fn.scopes)-1] }

func (c *compiler) leaveScope() {
	s := *c.innermostScope()
	c.fn.scopes = c.fn.scopes[:len(c.fn.scopes)-1]
	c.retire(s.first)
	c.closeIf(s.captured, s.first)
	c.land(s.breaks)
}

func (c *compiler) closeIf(captured bool, first int) {
	if captured {
		c.emit(bytecode.Instruction{Op: bytecode.Close, A: uint8(first)})
	}
}

// variable reads a name, and returns what it stands for.
func (c *compiler) variable() operand {
	name := c.name()
	e, found := c.resolve(c.fn, name)
	if !found {
		return operand{form: global, index: c.constant(bytecode.Constant{Kind: bytecode.String, Text: name}), origin: c.survey.global(name)}
	}
	c.survey.mention(e.origin)
	return e
}

// resolve finds a local of a function or of one around it. The latter becomes an upvalue of each function between.
func (c *compiler) resolve(fn *function, name string) (_ operand, found bool) {
	if fn == nil {
		return operand{}, false
	}
	for register, v := range slices.Backward(fn.variables[:fn.active]) {
		if v.name == name {
			if fn.namesArg = fn.namesArg || v.isArg; fn != c.fn {
				fn.capture(register)
			}
			return operand{form: local, register: uint8(register), origin: v.origin}, true
		}
	}
	outer, found := c.resolve(fn.outer, name)
	if !found {
		return outer, false
	}
	wanted := bytecode.Upvalue{Name: name, Index: outer.register, InRegister: outer.form == local}
	index := slices.Index(fn.Upvalues, wanted)
	if index < 0 {
		if index = len(fn.Upvalues); index == maxUpvalues {
			c.exceed(fn, maxUpvalues, "upvalues")
		}
		fn.Upvalues = append(fn.Upvalues, wanted)
	}
	return operand{form: upvalue, register: uint8(index), origin: outer.origin}, true
}

func (fn *function) capture(register int) {
	for i := len(fn.scopes) - 1; i >= 0; i-- {
		if fn.scopes[i].first <= register {
			fn.scopes[i].captured = true
			return
		}
	}
}
