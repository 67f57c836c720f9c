package jsondoc

import (
	"bytes"
	"math"
	"slices"
)

// result is what an expression gives. The zero result is Nothing.
type result struct {
	form   resultForm
	values []Value
}

type resultForm uint8

const (
	nothing  resultForm = iota // it cannot be evaluated
	selected                   // the matches of a query, which may be none
	computed                   // one value
	listed                     // the values that keys or append has made
)

// single returns the one value of a result that is no list, or the zero Value.
func (r result) single() Value {
	if len(r.values) != 1 || r.form == listed {
		return Value{}
	}
	return r.values[0]
}

func (r result) number() (_ Number, ok bool) {
	if v := r.single(); v.Type().IsNumber() {
		return v.Number(), true
	}
	return Number{}, false
}

// isList reports whether a result stands for an array of its values.
func (r result) isList() bool { return r.form == listed || len(r.values) > 1 }

// isSequence reports whether a result is a list or one array.
func (r result) isSequence() bool { return r.isList() || r.single().Type() == Array }

// elements yields the values of a sequence, and none of any other result.
func (r result) elements(yield func(Value) bool) {
	if r.isList() {
		slices.Values(r.values)(yield)
	} else if v := r.single(); v.Type() == Array {
		v.Elements()(yield)
	}
}

var packedBooleans = [...]byte{tagFalse, tagTrue}

func boolValue(b bool) Value {
	if b {
		return Value{packed: packedBooleans[1:]}
	}
	return Value{packed: packedBooleans[:1]}
}

func (s *Selector) one(v Value) result {
	height := len(s.stack)
	s.push(v)
	return result{computed, s.stack[height:]}
}

// computedFrom returns the value that has just been packed, and pays for its bytes.
func (s *Selector) computedFrom(start int) Value {
	s.spend((len(s.computed) - start) / 2)
	return Value{packed: s.computed[start:]}
}

// number gives Nothing for an error.
func (s *Selector) number(n Number, err error) result {
	if err != nil {
		return result{}
	}
	start := len(s.computed)
	s.computed = n.pack(s.computed)
	return s.one(s.computedFrom(start))
}

func (s *Selector) integer(n int) result { return s.number(intNumber(int64(n)), nil) }

// gather returns values as one array.
func (s *Selector) gather(values []Value) Value {
	size := 0
	for _, v := range values {
		size += v.Size()
	}
	start := len(s.computed)
	if s.computed = begin(s.computed, tagArray); s.spend(size / 2) {
		for _, v := range values {
			s.computed = pack(s.computed, v)
		}
	}
	s.computed = seal(s.computed, start)
	return Value{packed: s.computed[start:]}
}

func (s *Selector) project(e *expression) []Value {
	r := s.evaluate(e, s.root)
	if r.form == selected && r.isList() {
		r = s.one(s.gather(r.values))
	}
	return r.values
}

// passes tests a filter on an item.
func (s *Selector) passes(filter *expression, current Value) bool {
	height, start, tracking := len(s.stack), len(s.computed), s.tracking
	s.tracking = false
	s.filters++
	passed := s.holds(filter, current)
	s.filters--
	s.popTo(height)
	s.computed, s.tracking = s.computed[:start], tracking
	return passed
}

// holds takes an expression as a condition. A query holds if it has a match, even one that is false.
func (s *Selector) holds(e *expression, current Value) bool {
	switch e.kind {
	case anyHolds, allHold:
		decisive := e.kind == anyHolds
		for _, operand := range e.operands {
			if s.holds(operand, current) == decisive || s.steps < 0 {
				return decisive
			}
		}
		return !decisive
	case negation:
		return s.spend(1) && !s.holds(e.operands[0], current)
	case comparison:
		return s.relates(e.relation, s.evaluate(e.operands[0], current), s.evaluate(e.operands[1], current))
	default:
		r := s.evaluate(e, current)
		return len(r.values) > 0 && (r.form != computed || r.values[0].Type() != Boolean || r.values[0].Bool())
	}
}

// evaluate computes only once what is the same for each item that a filter tests.
func (s *Selector) evaluate(e *expression, current Value) result {
	switch {
	case !s.spend(1):
		return result{}
	case e.kind == literal:
		return result{computed, e.literal}
	case e.relative || s.filters == 0:
		return s.compute(e, current)
	}
	r, found := s.known[e]
	if found {
		return r
	}
	if r = s.compute(e, current); !s.spend(4 * len(r.values)) {
		return result{}
	}
	// The stack and the computed bytes are reused for the next item.
	r.values = slices.Clone(r.values)
	for i := 0; r.form != selected && i < len(r.values) && s.spend(len(r.values[i].packed)/2); i++ {
		r.values[i].packed = bytes.Clone(r.values[i].packed)
	}
	if s.known == nil {
		s.known = map[*expression]result{}
	}
	s.known[e] = r
	return r
}

func (s *Selector) compute(e *expression, current Value) result {
	switch e.kind {
	case fromRoot, fromCurrent:
		if e.kind == fromRoot {
			current = s.root
		}
		height := len(s.stack)
		s.walk(current, e.segments)
		return result{selected, s.stack[height:]}
	case arithmetic:
		total, ok := s.evaluate(e.operands[0], current).number()
		for i := 0; ok && i < len(e.operators); i++ {
			var operand Number
			if operand, ok = s.evaluate(e.operands[i+1], current).number(); ok {
				total, ok = operate(e.operators[i], total, operand)
			}
		}
		if !ok {
			return result{}
		}
		return s.number(total, nil)
	case call:
		if len(e.operands) < e.function.least || len(e.operands) > e.function.most {
			return result{}
		}
		arguments := make([]result, len(e.operands))
		for i, operand := range e.operands {
			arguments[i] = s.evaluate(operand, current)
		}
		if s.steps < 0 {
			return result{}
		}
		return e.function.run(s, arguments)
	default:
		return s.one(boolValue(s.holds(e, current)))
	}
}

// operate goes on in floats where integers overflow.
func operate(operator byte, a, b Number) (_ Number, ok bool) {
	var n Number
	var err error
	switch operator {
	case '+':
		n, err = a.Add(b)
	case '-':
		n, err = a.subtract(b)
	case '*':
		n, err = a.Multiply(b)
	case '/':
		n, err = finite(a.Float() / b.Float())
	default:
		x, aFits := a.Int()
		if y, bFits := b.Int(); aFits && bFits && y != 0 {
			return intNumber(x % y), true
		}
		n, err = finite(math.Mod(a.Float(), b.Float()))
	}
	if err != nil && !a.IsFloat() {
		return operate(operator, floatNumber(a.Float()), b)
	}
	return n, err == nil
}
