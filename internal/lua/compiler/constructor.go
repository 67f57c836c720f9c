package compiler

import (
	"math"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

// elementsPerStore is how many elements wait in registers before they enter their table. It
// decides which of an element and a field with the same index stays, so it is Lua 5.1's.
const elementsPerStore = 50

func (c *compiler) constructor() operand {
	line := c.line
	table := c.compute(bytecode.Instruction{Op: bytecode.NewTable})
	creation := table.index
	c.push(&table)
	c.expect('{')
	var last operand // the latest element, until it is known whether anything follows it
	stored, waiting, fields := 0, 0, 0
	storeWaiting := func(count int) {
		c.emit(bytecode.Instruction{Op: bytecode.SetList, A: table.register, B: uint8(count + 1), X: int32(stored)})
		stored, waiting, c.fn.free = stored+waiting, 0, int(table.register)+1
	}
	for more := true; more && c.token != '}'; more = c.accept(',') || c.accept(';') {
		if last.form != absent {
			c.push(&last)
			if last, waiting = (operand{}), waiting+1; waiting == elementsPerStore {
				storeWaiting(waiting)
			}
		}
		if c.token == '[' || c.token == tokenName && c.peek() == '=' {
			c.constructorField(&table)
			fields++
		} else {
			last = c.expression()
		}
	}
	c.expectCloser('}', '{', line)
	switch {
	case last.form == multiple:
		c.spread(&last, all)
		storeWaiting(all)
	case last.form != absent:
		c.push(&last)
		waiting++
		storeWaiting(waiting)
	case waiting > 0:
		storeWaiting(waiting)
	}
	c.fn.Code[creation].X, c.fn.Code[creation].B = int32(stored), uint8(min(fields, math.MaxUint8))
	return table
}

func (c *compiler) constructorField(table *operand) {
	free := c.fn.free
	var key operand
	if c.token == tokenName {
		key = c.stringLiteral(c.name())
	} else {
		key = c.bracketed()
	}
	c.expect('=')
	target := c.index(table, &key)
	c.store(&target, new(c.expression()))
	c.fn.free = free
}
