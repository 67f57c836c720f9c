package jsondoc

import "math"

// function is one that a path can call, with so many arguments.
type function struct {
	least, most int
	run         func(s *Selector, arguments []result) result
}

var functions = map[string]function{
	"length":  {1, 1, lengthOf},
	"count":   {1, 1, func(s *Selector, a []result) result { return s.integer(len(a[0].values)) }},
	"value":   {1, 1, valueOf},
	"keys":    {1, 1, keysOf},
	"match":   {2, 2, matcher(true)},
	"search":  {2, 2, matcher(false)},
	"concat":  {1, math.MaxInt, concat},
	"abs":     {1, 1, absolute},
	"ceiling": {1, 1, rounder(math.Ceil)},
	"floor":   {1, 1, rounder(math.Floor)},
	"first":   {1, 1, func(s *Selector, a []result) result { return s.elementOf(a[0], 0) }},
	"last":    {1, 1, func(s *Selector, a []result) result { return s.elementOf(a[0], -1) }},
	"index":   {2, 2, indexed},
	"min":     {1, 1, aggregator(func(t *totals) float64 { return t.least })},
	"max":     {1, 1, aggregator(func(t *totals) float64 { return t.most })},
	"sum":     {1, 1, aggregator(func(t *totals) float64 { return t.sum })},
	"avg":     {1, 1, aggregator((*totals).mean)},
	"stddev":  {1, 1, aggregator((*totals).deviation)},
	"append":  {2, math.MaxInt, appended},
}

func lengthOf(s *Selector, a []result) result {
	if a[0].form == listed {
		return s.integer(len(a[0].values))
	} else if n, ok := s.length(a[0].single()); ok {
		return s.integer(n)
	}
	return result{}
}

func valueOf(_ *Selector, a []result) result {
	switch {
	case len(a[0].values) != 1:
		return result{}
	case a[0].form == listed:
		return result{computed, a[0].values}
	}
	return a[0]
}

func keysOf(s *Selector, a []result) result {
	if !a[0].isList() && a[0].single().Type() != Object {
		return result{}
	}
	height := len(s.stack)
	for _, v := range a[0].values {
		if !s.spend(1) || v.Type() != Object {
			continue
		}
		for c := v.cursor(); s.steps >= 0 && c.next(); {
			s.push(Value{packed: c.name})
		}
	}
	return result{listed, s.stack[height:]}
}

func matcher(whole bool) func(*Selector, []result) result {
	return func(s *Selector, a []result) result {
		return s.one(boolValue(s.matches(a[0].single(), a[1].single(), whole)))
	}
}

func concat(s *Selector, a []result) result {
	for _, part := range a {
		if v := part.single(); v.Type() != String || !s.spend(v.Size()/2) {
			return result{}
		}
	}
	start := len(s.computed)
	s.computed = begin(s.computed, tagPlain)
	for _, part := range a {
		s.computed = append(s.computed, part.single().Bytes()...)
	}
	s.computed = sealString(s.computed, start)
	return s.one(Value{packed: s.computed[start:]})
}

func absolute(s *Selector, a []result) result {
	switch n, ok := a[0].number(); {
	case !ok:
		return result{}
	case math.Signbit(n.Float()):
		return s.number(n.Multiply(intNumber(-1)))
	default:
		return s.number(n, nil)
	}
}

func rounder(round func(float64) float64) func(*Selector, []result) result {
	return func(s *Selector, a []result) result {
		switch n, ok := a[0].number(); {
		case !ok, n.IsFloat() && (n.Float() < math.MinInt64 || n.Float() >= math.MaxInt64):
			return result{}
		case n.IsFloat():
			return s.number(floatNumber(round(n.Float())), nil)
		default:
			return s.number(n, nil)
		}
	}
}

func indexed(s *Selector, a []result) result {
	n, ok := a[1].number()
	if !ok || math.Abs(n.Float()) > maxIndex {
		return result{}
	}
	return s.elementOf(a[0], int(n.Float()))
}

func (s *Selector) elementOf(sequence result, index int) result {
	var v Value
	if array := sequence.single(); array.Type() == Array && s.spendOnSearch(array) {
		v, _ = array.element(index)
	} else if length := len(sequence.values); sequence.isList() && index >= -length && index < length {
		v = sequence.values[(index+length)%length]
	}
	if v.Type() == Missing {
		return result{}
	}
	element := s.one(v)
	if sequence.form == selected {
		element.form = selected
	}
	return element
}

// totals describes a sequence of numbers.
type totals struct {
	sequence                result
	count, sum, least, most float64
}

func (t *totals) mean() float64 { return t.sum / t.count }

func (t *totals) deviation() float64 {
	squares := 0.0
	for v := range t.sequence.elements {
		distance := v.Number().Float() - t.mean()
		squares += float64(distance * distance) // never fused, so that a replica on another processor agrees
	}
	return math.Sqrt(squares / t.count)
}

func aggregator(pick func(*totals) float64) func(*Selector, []result) result {
	return func(s *Selector, a []result) result {
		t := totals{sequence: a[0], least: math.Inf(1), most: math.Inf(-1)}
		for v := range t.sequence.elements {
			if !v.Type().IsNumber() || !s.spend(2) {
				return result{}
			}
			f := v.Number().Float()
			t.count, t.sum, t.least, t.most = t.count+1, t.sum+f, min(t.least, f), max(t.most, f)
		}
		if t.count == 0 {
			return result{}
		}
		return s.number(finite(pick(&t)))
	}
}

func appended(s *Selector, a []result) result {
	height := len(s.stack)
	if a[0].isSequence() {
		for v := range a[0].elements {
			if s.push(v); s.steps < 0 {
				return result{}
			}
		}
	} else if v := a[0].single(); v.Type() != Missing {
		s.push(v)
	}
	for _, more := range a[1:] {
		switch {
		case more.isList():
			s.push(s.gather(more.values))
		case len(more.values) == 0:
			return result{}
		default:
			s.push(more.values[0])
		}
	}
	return result{listed, s.stack[height:]}
}
