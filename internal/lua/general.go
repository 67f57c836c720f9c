package lua

import "github.com/slotd/slotd/internal/lua/bytecode"

// general does in full an instruction for which execute has no short cut. Whatever
// calls a function or allocates may move the stack and the frames.
func (t *Thread) general(f *frame, i bytecode.Instruction) {
	switch a := f.base + int(i.A); {
	case i.Op == bytecode.Vararg:
		t.copyVarargs(a, int(i.B)-1)
	case i.Op <= bytecode.Concat:
		v := t.evaluate(f, i)
		t.stack[a] = v
	case i.Op <= bytecode.Return:
		t.perform(f, i)
	case t.State.steps < 0:
		t.State.look()
		f.pc-- // for execute to try again
	case t.jumps(f, i):
		t.State.steps += min(int(i.X), 0)
		t.frame().pc += int(i.X)
	}
}

// evaluate returns the value that an instruction puts in its register A.
func (t *Thread) evaluate(f *frame, i bytecode.Instruction) Value {
	b, c, k := f.base+int(i.B), f.base+int(i.C), f.fn.proto.constants
	switch i.Op {
	case bytecode.GetGlobal:
		return t.field(f.fn.Env.Value(), k[i.X], nowhere)
	case bytecode.GetField:
		return t.field(t.stack[b], k[i.X], b)
	case bytecode.GetMethod:
		t.stack[f.base+int(i.A)+1] = t.stack[b]
		return t.field(t.stack[b], k[i.X], b)
	case bytecode.GetIndex:
		return t.index(t.stack[b], t.stack[c], b)
	case bytecode.GetElement:
		return t.index(t.stack[b], Int(int(i.X)), b)
	case bytecode.NewTable:
		return t.State.NewTable(int(i.X), int(i.B)).Value()
	case bytecode.Closure:
		return t.newClosure(f.fn, f.fn.proto.inner[i.X], f.base).Value()
	case bytecode.Negate:
		return t.arithmetic(i.Op, t.stack[b], t.stack[b], b, b)
	case bytecode.Length:
		return t.length(t.stack[b], b)
	case bytecode.Concat:
		v := t.concat(b, c)
		t.State.Step(1) // a long one may have used up the steps
		return v
	default:
	}
	switch plain := i.Op - (bytecode.AddK - bytecode.Add); {
	case i.Op < bytecode.AddK:
		return t.arithmetic(i.Op, t.stack[b], t.stack[c], b, c)
	case i.C != 0:
		return t.arithmetic(plain, k[i.X], t.stack[b], nowhere, b)
	default:
		return t.arithmetic(plain, t.stack[b], k[i.X], b, nowhere)
	}
}

// perform does an instruction that neither has a value nor jumps.
func (t *Thread) perform(f *frame, i bytecode.Instruction) {
	a, b, k := f.base+int(i.A), f.base+int(i.B), f.fn.proto.constants
	switch i.Op {
	case bytecode.SetGlobal:
		t.assign(f.fn.Env.Value(), k[i.X], t.stack[a], nowhere)
	case bytecode.SetField:
		t.assign(t.stack[b], k[i.X], t.stack[a], b)
	case bytecode.SetIndex:
		t.assign(t.stack[b], t.stack[f.base+int(i.C)], t.stack[a], b)
	case bytecode.SetElement:
		t.assign(t.stack[b], Int(int(i.X)), t.stack[a], b)
	case bytecode.SetList:
		table, values := t.stack[a].table(), t.stack[a+1:t.listEnd(a+1, i.B)]
		t.State.extend(table, int(i.X)+len(values))
		copy(table.array[i.X:], values)
	case bytecode.Close:
		t.close(a)
	case bytecode.TailCall:
		t.top = t.listEnd(a+1, i.B)
		t.tailCall(a)
	default:
		t.close(f.base)
		t.finish(a, t.listEnd(a, i.B)-a)
	}
}

// listEnd returns the end of some values, given their count as an instruction has it.
func (t *Thread) listEnd(first int, count uint8) int {
	if count == 0 {
		return t.top
	}
	return first + int(count) - 1
}

func (t *Thread) jumps(f *frame, i bytecode.Instruction) bool {
	a, k := f.base+int(i.A), f.fn.proto.constants
	var outcome bool
	switch v := t.stack[a]; i.Op {
	case bytecode.Equal:
		outcome = t.equal(v, t.stack[f.base+int(i.B)])
	case bytecode.Less:
		outcome = t.Less(v, t.stack[f.base+int(i.B)])
	case bytecode.LessEqual:
		outcome = t.lessEqual(v, t.stack[f.base+int(i.B)])
	case bytecode.EqualK:
		outcome = t.equal(v, k[i.B])
	case bytecode.LessK, bytecode.LessEqualK:
		t.cannotCompare(v, k[i.B])
	case bytecode.GreaterK, bytecode.GreaterEqualK:
		t.cannotCompare(k[i.B], v)
	case bytecode.ForPrepare:
		t.prepareCount(t.stack[a:][:3])
		return true
	case bytecode.ForInPrepare:
		t.State.prepareIteration(t.stack[a:][:3])
		return true
	default:
		return t.iterate(a, int(i.C))
	}
	return outcome == (i.C != 0)
}

func (t *Thread) prepareCount(controls []Value) {
	for i, name := range [...]string{"initial value", "limit", "step"} {
		n, ok := t.State.ToNumber(controls[i])
		if !ok {
			t.raise("'for' " + name + " must be a number")
		}
		controls[i] = Number(n)
	}
	controls[0] = Number(controls[0].Float() - controls[2].Float())
}

// prepareIteration gives a loop over pairs or ipairs a cursor, so that it needs neither a call nor a search for each step.
func (s *State) prepareIteration(controls []Value) {
	generator, control, known := controls[0].Function(), controls[2], &s.Iterators
	if generator != nil && controls[1].is(KindTable) &&
		((generator == known.Next || generator == known.Pairs) && control.IsNil() || generator == known.Ipairs && control.identical(Int(0))) {
		controls[2] = cursor(0)
	}
}

// iterate fills the variables of the loop whose controls start at an index, and reports whether it goes on.
func (t *Thread) iterate(controls, count int) bool {
	variables := controls + 3
	control := t.stack[controls+2]
	if !control.isCursor() {
		t.stack[variables], t.stack[variables+1], t.stack[variables+2] = t.stack[controls], t.stack[controls+1], control
		t.top = variables + 3
		t.Call(2, count)
		t.stack[controls+2] = t.stack[variables]
		return !t.stack[variables].IsNil()
	}
	table, next := t.stack[controls+1].table(), control.position()+1
	var key, value Value
	if t.stack[controls].function() != t.State.Iterators.Ipairs {
		key, value, next = t.State.advance(table, next-1)
	} else {
		key, value = Int(next), table.At(next)
	}
	t.stack[controls+2], t.stack[variables], t.stack[variables+1] = cursor(next), key, value
	if count > 2 {
		clear(t.stack[variables+2 : variables+count])
	}
	return !value.IsNil()
}
