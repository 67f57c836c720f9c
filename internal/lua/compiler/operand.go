package compiler

import "github.com/slotd/slotd/internal/lua/bytecode"

// form says where an operand's value is.
type form uint8

const (
	absent     form = iota // an empty list of expressions
	literal                // in value
	local                  // in register
	upvalue                // in the upvalue whose number is in register
	global                 // under the name that is constant index
	indexed                // in a table, from which access would fetch it
	temporary              // in register, which is released with the operand
	computed               // the result of instruction index, which has no destination yet
	comparison             // whether instruction index jumps
	multiple               // the results of instruction index, a Call or a Vararg
)

// operand is an expression whose last step has not been emitted.
type operand struct {
	form     form
	register uint8
	index    int
	value    bytecode.Constant
	access   bytecode.Instruction
	// exits are the jumps by which "and" and "or" leave early, with a false and with a true value.
	exits  [2][]int
	origin *origin
}

func (e *operand) hasExits() bool { return len(e.exits[0])+len(e.exits[1]) > 0 }

func (e *operand) isLiteral(kind bytecode.ConstantKind) bool {
	return e.form == literal && e.value.Kind == kind && !e.hasExits()
}

func (c *compiler) stringLiteral(text string) operand {
	return operand{form: literal, value: c.fn.Constants[c.stringConstant(text)], origin: c.survey.literal(text)}
}

func (c *compiler) compute(i bytecode.Instruction) operand {
	return operand{form: computed, index: c.emit(i)}
}

// fetch reads a variable or cuts a list down to one value, so that later code cannot come between.
func (c *compiler) fetch(e *operand) {
	switch e.form {
	case local:
		e.form = temporary
	case upvalue:
		e.form, e.index = computed, c.emit(bytecode.Instruction{Op: bytecode.GetUpvalue, B: e.register})
	case global:
		e.form, e.index = computed, c.emit(bytecode.Instruction{Op: bytecode.GetGlobal, X: int32(e.index)})
	case indexed:
		if c.release(e.access.B); e.access.Op == bytecode.GetIndex {
			c.release(e.access.C)
		}
		e.form, e.index = computed, c.emit(e.access)
	case multiple:
		if i := &c.fn.Code[e.index]; i.Op == bytecode.Call {
			e.form, e.register = temporary, i.A
		} else {
			e.form, i.B = computed, 2
		}
	default:
	}
}

func (c *compiler) discard(e *operand) {
	if e.form == temporary {
		c.release(e.register)
	}
}

// place puts in a register the value that an operand has if it takes none of its exits.
func (c *compiler) place(e *operand, register uint8) {
	switch c.fetch(e); {
	case e.form == comparison:
		return
	case e.form == computed:
		c.fn.Code[e.index].A = register
	case e.form == temporary:
		if e.register != register {
			c.emit(bytecode.Instruction{Op: bytecode.Move, A: register, B: e.register})
		}
	case e.value.Kind == bytecode.Nil:
		c.emit(bytecode.Instruction{Op: bytecode.LoadNil, A: register, B: register})
	case e.value.Kind <= bytecode.True:
		c.emit(bytecode.Instruction{Op: bytecode.LoadBool, A: register, B: bit(e.value.Kind == bytecode.True)})
	default:
		c.emit(bytecode.Instruction{Op: bytecode.LoadConstant, A: register, X: int32(c.constant(e.value))})
	}
	e.form, e.register = temporary, register
}

// load puts an operand's value in a register.
func (c *compiler) load(e *operand, register uint8) {
	if c.place(e, register); e.form == comparison || e.hasExits() {
		c.joinExits(e, register)
	}
	e.form, e.register = temporary, register
}

// push loads an operand into the next free register.
func (c *compiler) push(e *operand) uint8 {
	c.fetch(e)
	c.discard(e)
	c.load(e, c.reserve(1))
	return e.register
}

// anywhere returns a register that has an operand's value, which is the local's own if it is one.
func (c *compiler) anywhere(e *operand) uint8 {
	if c.fetch(e); e.form != temporary || e.hasExits() {
		c.push(e)
	}
	return e.register
}

// settle evaluates an operand, but leaves a literal for the instruction that uses it.
func (c *compiler) settle(e *operand) {
	if e.form == literal && !e.hasExits() {
		e.index = c.constant(e.value)
	} else {
		c.anywhere(e)
	}
}

// all stands for however many values there are. Instructions store a count plus one.
const all = -1

// spread has a call or "..." give a number of values, from the register that it then holds.
func (c *compiler) spread(e *operand, count int) {
	if i := &c.fn.Code[e.index]; i.Op == bytecode.Call {
		i.C = uint8(count + 1)
	} else {
		i.A, i.B = c.reserve(1), uint8(count+1)
	}
}

// index makes table[key] of a table that is in a register.
func (c *compiler) index(table, key *operand) operand {
	const maxElement = 1 << 30
	access := bytecode.Instruction{Op: bytecode.GetIndex, B: table.register}
	c.settle(key)
	from := c.survey.element(table.origin, key)
	switch n := key.value.Number; {
	case key.isLiteral(bytecode.String):
		access.Op, access.X = bytecode.GetField, int32(key.index)
	case key.isLiteral(bytecode.Number) && n >= 1 && n <= maxElement && n == float64(int32(n)):
		access.Op, access.X = bytecode.GetElement, int32(n)
	default:
		access.C = c.anywhere(key)
	}
	return operand{form: indexed, access: access, origin: from}
}

// store assigns to a variable. It leaves the registers of an indexed one taken.
func (c *compiler) store(target, e *operand) {
	c.survey.assign(target.origin, target.form == indexed)
	if target.form == local {
		c.fetch(e)
		c.discard(e)
		c.load(e, target.register)
		return
	}
	i := target.access
	switch target.form {
	case upvalue:
		i = bytecode.Instruction{Op: bytecode.SetUpvalue, B: target.register}
	case global:
		i = bytecode.Instruction{Op: bytecode.SetGlobal, X: int32(target.index)}
	default:
		i.Op += bytecode.SetIndex - bytecode.GetIndex
	}
	i.A = c.anywhere(e)
	c.emit(i)
	c.discard(e)
}

func bit(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}
