package compiler

import (
	"slices"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

func (c *compiler) jump() (pc int) { return c.emit(bytecode.Instruction{Op: bytecode.Jump}) }

func (c *compiler) aim(jump, target int) { c.fn.Code[jump].X = int32(target - jump - 1) }

// land has jumps go to the next instruction, without their values.
func (c *compiler) land(jumps []int) {
	c.dropValues(jumps)
	for _, jump := range jumps {
		c.aim(jump, c.pc())
	}
}

func (c *compiler) dropValues(jumps []int) {
	for _, jump := range jumps {
		if i := &c.fn.Code[jump]; i.Op == bytecode.TestSet {
			i.Op, i.A = bytecode.Test, i.B
		}
	}
}

// exitIf has an operand leave by an exit if its truth is as given. Otherwise the code that follows runs.
func (c *compiler) exitIf(e *operand, truth bool) {
	side := bit(truth)
	switch c.fetch(e); {
	case e.form == literal && (e.value.Kind >= bytecode.True) != truth:
	case e.form == comparison:
		c.fn.Code[e.index].C ^= 1 - side
		e.exits[side] = append(e.exits[side], e.index)
	case e.form == computed && c.fn.Code[e.index].Op == bytecode.Not:
		c.fn.Code[e.index] = bytecode.Instruction{Op: bytecode.Test, A: c.fn.Code[e.index].B, C: 1 - side}
		e.exits[side] = append(e.exits[side], e.index)
	default:
		c.placeAndDiscard(e)
		e.exits[side] = append(e.exits[side], c.emit(bytecode.Instruction{Op: bytecode.TestSet, B: e.register, C: side}))
	}
	c.land(e.exits[1-side])
	e.exits[1-side] = nil
}

// placeAndDiscard is for a value that the next instruction uses up.
func (c *compiler) placeAndDiscard(e *operand) {
	if e.form != temporary {
		c.place(e, c.reserve(1))
	}
	c.discard(e)
}

// joinExits brings an operand's exits together with their values in a register. A TestSet
// carries its value along. Any other jump stands for a boolean, which is loaded where it lands.
func (c *compiler) joinExits(e *operand, register uint8) {
	var ends []int
	if e.form == comparison {
		e.exits[1] = append(e.exits[1], e.index)
	}
	carries := func(jump int) bool { return c.fn.Code[jump].Op == bytecode.TestSet }
	for side, jumps := range e.exits {
		for _, jump := range jumps {
			if carries(jump) {
				ends = append(ends, jump)
			}
		}
		e.exits[side] = slices.DeleteFunc(jumps, carries)
	}
	if e.hasExits() {
		if e.form != comparison {
			ends = append(ends, c.jump())
		}
		c.land(e.exits[0])
		c.emit(bytecode.Instruction{Op: bytecode.LoadBool, A: register, X: 1})
		c.land(e.exits[1])
		c.emit(bytecode.Instruction{Op: bytecode.LoadBool, A: register, B: 1})
	}
	for _, jump := range ends {
		if i := &c.fn.Code[jump]; i.Op == bytecode.TestSet {
			if i.A = register; i.B == register {
				i.Op = bytecode.Test
			}
		}
		c.aim(jump, c.pc())
	}
	e.exits = [2][]int{}
}

func (c *compiler) not(e *operand) {
	switch c.fetch(e); {
	case e.form == literal && e.value.Kind >= bytecode.True:
		e.value = bytecode.Constant{Kind: bytecode.False}
	case e.form == literal:
		e.value = bytecode.Constant{Kind: bytecode.True}
	case e.form == comparison:
		c.fn.Code[e.index].C ^= 1
	default:
		c.placeAndDiscard(e)
		e.form, e.index = computed, c.emit(bytecode.Instruction{Op: bytecode.Not, B: e.register})
	}
	e.exits[0], e.exits[1], e.origin = e.exits[1], e.exits[0], nil
	c.dropValues(e.exits[0])
	c.dropValues(e.exits[1])
}

// condition compiles an expression, and returns the jumps that are taken if its truth is as given.
func (c *compiler) condition(truth bool) []int {
	e := c.expression()
	c.exitIf(&e, truth)
	return e.exits[bit(truth)]
}
