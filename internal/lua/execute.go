package lua

import (
	"math"

	"github.com/slotd/slotd/internal/lua/bytecode"
)

// execute runs the thread's Lua functions until only floor frames are left, or it yields.
//
// The inner loop has the common case of each instruction, and ends a case with continue. It
// calls nothing, since Go saves no register across a call: with one, the loop's variables would
// live in memory. Any other case leaves the switch, is done in full by general, and the outer
// loop then loads the variables again.
//
//nolint:gocyclo // one case for each instruction, and a function for each would halve the speed
func (t *Thread) execute(floor int) {
reload:
	for len(t.frames) > floor && !t.yielding {
		f := t.frame()
		code, k, pc := f.fn.proto.Code, f.fn.proto.constants, f.pc
		r := (*[window]Value)(t.stack[f.base:])
		for {
			i := &code[pc]
			pc++
			switch i.Op {
			case bytecode.Move:
				r[i.A] = r[i.B]
				continue
			case bytecode.LoadConstant:
				r[i.A] = k[i.X]
				continue
			case bytecode.LoadNil:
				for at := i.A; at <= i.B; at++ {
					r[at] = Value{}
				}
				continue
			case bytecode.LoadBool:
				r[i.A] = Bool(i.B != 0)
				pc += int(i.X)
				continue
			case bytecode.GetUpvalue:
				r[i.A] = *f.fn.upvalues[i.B].value
				continue
			case bytecode.SetUpvalue:
				*f.fn.upvalues[i.B].value = r[i.A]
				continue

			case bytecode.GetGlobal:
				if n := f.fn.Env.findConstant(k[i.X]); n.holds(k[i.X]) {
					r[i.A] = n.value
					continue
				}
			case bytecode.GetField:
				if object := r[i.B]; object.is(KindTable) {
					if n := object.table().findConstant(k[i.X]); n.holds(k[i.X]) {
						r[i.A] = n.value
						continue
					} else if n == nil && object.table().meta == nil {
						r[i.A] = Value{}
						continue
					}
				}
			case bytecode.GetElement:
				if object, at := r[i.B], uint(i.X-1); object.is(KindTable) && at < uint(len(object.table().array)) {
					if v := object.table().array[at]; !v.IsNil() {
						r[i.A] = v
						continue
					}
				}
			case bytecode.GetIndex:
				if object, key := r[i.B], &r[i.C]; object.is(KindTable) && key.IsNumber() {
					if table, at := object.table(), offset(key.Float()); at < uint(len(table.array)) {
						if v := table.array[at]; !v.IsNil() || table.meta == nil {
							r[i.A] = v
							continue
						}
					}
				}
			case bytecode.SetField:
				if object := r[i.B]; object.is(KindTable) && !object.table().ReadOnly {
					table, key := object.table(), k[i.X]
					if n := table.findConstant(key); n.holds(key) {
						n.value = r[i.A]
						continue
					} else if n == nil && table.meta == nil && int(table.used) < len(table.nodes) && !r[i.A].IsNil() {
						table.link(key, key.stringHash(), r[i.A])
						continue
					}
				}
			case bytecode.SetIndex:
				if object, key := r[i.B], &r[i.C]; object.is(KindTable) && key.IsNumber() && object.table().isPlain() {
					table, at := object.table(), offset(key.Float())
					if at == uint(len(table.array)) && at < uint(cap(table.array)) && table.used == 0 && !r[i.A].IsNil() {
						table.array = table.array[:at+1]
					}
					if at < uint(len(table.array)) {
						table.array[at] = r[i.A]
						continue
					}
				}
			case bytecode.SetElement:
				if object, at := r[i.B], uint(i.X-1); object.is(KindTable) && object.table().isPlain() && at < uint(len(object.table().array)) {
					object.table().array[at] = r[i.A]
					continue
				}

			case bytecode.Add:
				if a, b := &r[i.B], &r[i.C]; a.IsNumber() && b.IsNumber() {
					if n := a.Float() + b.Float(); !math.IsNaN(n) {
						r[i.A].setNumber(n)
						continue
					}
				}
			case bytecode.Subtract:
				if a, b := &r[i.B], &r[i.C]; a.IsNumber() && b.IsNumber() {
					r[i.A].setNumber(a.Float() - b.Float())
					continue
				}
			case bytecode.Multiply:
				if a, b := &r[i.B], &r[i.C]; a.IsNumber() && b.IsNumber() {
					if n := a.Float() * b.Float(); !math.IsNaN(n) {
						r[i.A].setNumber(n)
						continue
					}
				}
			case bytecode.Divide:
				if a, b := &r[i.B], &r[i.C]; a.IsNumber() && b.IsNumber() {
					r[i.A].setNumber(a.Float() / b.Float())
					continue
				}
			case bytecode.Modulo:
				if a, b := &r[i.B], &r[i.C]; a.IsNumber() && b.IsNumber() {
					if n, ok := positiveModulo(a.Float(), b.Float()); ok {
						r[i.A].setNumber(n)
						continue
					}
				}
			case bytecode.AddK:
				if a := &r[i.B]; a.IsNumber() {
					r[i.A].setNumber(a.Float() + k[i.X].Float())
					continue
				}
			case bytecode.SubtractK:
				if a := &r[i.B]; a.IsNumber() {
					r[i.A].setNumber(a.Float() - k[i.X].Float())
					continue
				}
			case bytecode.MultiplyK:
				if a := &r[i.B]; a.IsNumber() {
					r[i.A].setNumber(a.Float() * k[i.X].Float())
					continue
				}
			case bytecode.DivideK:
				if a := &r[i.B]; a.IsNumber() {
					r[i.A].setNumber(a.Float() / k[i.X].Float())
					continue
				}
			case bytecode.ModuloK:
				if a := &r[i.B]; a.IsNumber() {
					if n, ok := positiveModulo(a.Float(), k[i.X].Float()); ok {
						r[i.A].setNumber(n)
						continue
					}
				}
			case bytecode.Negate:
				if a := &r[i.B]; a.IsNumber() {
					r[i.A].setNumber(-a.Float())
					continue
				}
			case bytecode.Not:
				r[i.A] = Bool(!r[i.B].Truth())
				continue
			case bytecode.Length:
				if v := r[i.B]; v.is(KindTable) {
					if array := v.table().array; len(array) == 0 || array[len(array)-1].Truth() {
						r[i.A].setNumber(float64(len(array)))
						continue
					}
				} else if v.IsString() {
					r[i.A].setNumber(float64(v.length()))
					continue
				}

			case bytecode.Test:
				if r[i.A].Truth() == (i.C != 0) {
					pc += int(i.X)
				}
				continue
			case bytecode.TestSet:
				if r[i.B].Truth() == (i.C != 0) {
					r[i.A] = r[i.B]
					pc += int(i.X)
				}
				continue
			case bytecode.Equal:
				if equal, sure := plainlyEqual(r[i.A], r[i.B]); sure {
					pc = branch(pc, i, equal)
					continue
				}
			case bytecode.EqualK:
				if equal, sure := plainlyEqual(r[i.A], k[i.B]); sure {
					pc = branch(pc, i, equal)
					continue
				}
			case bytecode.Less:
				if a, b := &r[i.A], &r[i.B]; a.IsNumber() && b.IsNumber() {
					pc = branch(pc, i, a.Float() < b.Float())
					continue
				}
			case bytecode.LessEqual:
				if a, b := &r[i.A], &r[i.B]; a.IsNumber() && b.IsNumber() {
					pc = branch(pc, i, a.Float() <= b.Float())
					continue
				}
			case bytecode.LessK:
				if a := &r[i.A]; a.IsNumber() {
					pc = branch(pc, i, a.Float() < k[i.B].Float())
					continue
				}
			case bytecode.LessEqualK:
				if a := &r[i.A]; a.IsNumber() {
					pc = branch(pc, i, a.Float() <= k[i.B].Float())
					continue
				}
			case bytecode.GreaterK:
				if a := &r[i.A]; a.IsNumber() {
					pc = branch(pc, i, a.Float() > k[i.B].Float())
					continue
				}
			case bytecode.GreaterEqualK:
				if a := &r[i.A]; a.IsNumber() {
					pc = branch(pc, i, a.Float() >= k[i.B].Float())
					continue
				}

			// A jump backwards counts the instructions that it passes as steps.
			case bytecode.Jump:
				if s := t.State; s.steps >= 0 {
					s.steps += min(int(i.X), 0)
					pc += int(i.X)
					continue
				}
			case bytecode.ForLoop:
				if s := t.State; s.steps >= 0 {
					step, limit := r[i.A+2].Float(), r[i.A+1].Float()
					if index := r[i.A].Float() + step; step > 0 && index <= limit || !(step > 0) && limit <= index {
						r[i.A].n = math.Float64bits(index)
						r[i.A+3].setNumber(index)
						s.steps += int(i.X)
						pc += int(i.X)
					}
					continue
				}
			case bytecode.ForIn:
				if s := t.State; s.steps >= 0 && r[i.A+2].isCursor() {
					if array, at := r[i.A+1].table().array, r[i.A+2].position(); uint(at) < uint(len(array)) && !array[at].IsNil() && i.C == 2 {
						r[i.A+2].n = cursor(at + 1).n
						r[i.A+3].setNumber(float64(at + 1))
						r[i.A+4] = array[at]
						s.steps += int(i.X)
						pc += int(i.X)
						continue
					}
				}

			case bytecode.NewTable:
				f.pc = pc
				table := t.State.NewTable(int(i.X), int(i.B))
				r[i.A] = table.Value() // counting memory moves no stack
				continue reload
			case bytecode.Call:
				f.pc = pc
				callee := f.base + int(i.A)
				if i.B != 0 {
					t.top = callee + int(i.B)
				}
				switch v := r[i.A]; {
				case !v.is(KindFunction):
					t.begin(callee, int(i.C)-1)
				case v.function().IsNative():
					t.callNative(v.function(), callee, int(i.C)-1)
				default:
					t.enter(v.function(), callee, int(i.C)-1)
				}
				continue reload
			case bytecode.Return:
				if i.B == 2 && f.wanted == 1 && !t.hasOpen(f.base) {
					t.stack[f.callee], t.top = r[i.A], f.callee+1
					t.frames = t.frames[:len(t.frames)-1]
					continue reload
				}
			default:
			}
			f.pc = pc
			t.general(f, *i)
			continue reload
		}
	}
}

func branch(pc int, i *bytecode.Instruction, outcome bool) int {
	if outcome == (i.C != 0) {
		return pc + int(i.X)
	}
	return pc
}

// holds reports whether a result of findConstant has a value for the key.
func (n *node) holds(key Value) bool { return n != nil && n.key.p == key.p && !n.value.IsNil() }

// isPlain reports whether an assignment to the table needs no checks.
func (t *Table) isPlain() bool { return t.meta == nil && !t.ReadOnly }

// positiveModulo is % where truncation can stand for math.Floor, which may be a call.
func positiveModulo(a, b float64) (_ float64, ok bool) {
	quotient := a / b
	return a - float64(float64(int64(quotient))*b), quotient > 0 && quotient < 1<<62
}
