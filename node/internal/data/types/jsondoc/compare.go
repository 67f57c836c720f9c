package jsondoc

import (
	"bytes"
	"math"
	"regexp"
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// relates holds if it does for any of the values of each side. With Nothing, no relation holds.
func (s *Selector) relates(r relation, left, right result) bool {
	switch {
	case left.form == nothing || right.form == nothing:
		return false
	case r == differs:
		return !s.relates(equals, left, right)
	case r == notIn:
		return !s.relates(isIn, left, right)
	case r == noneOf:
		return !s.relates(anyOf, left, right)
	case left.form == listed && r >= subsetOf:
		left = s.one(s.gather(left.values))
	}
	for _, a := range left.values {
		if r >= isIn && r <= anyOf {
			if s.relatesToSequence(r, a, right) {
				return true
			}
			continue
		}
		for _, b := range right.values {
			if !s.spend(1) {
				return false
			} else if s.relatesToValue(r, a, b) {
				return true
			}
		}
	}
	return false
}

func (s *Selector) relatesToSequence(r relation, a Value, sequence result) bool {
	if r == isIn {
		return s.contains(sequence, a)
	} else if !s.spend(1) || a.Type() != Array {
		return false
	}
	decisive := r == anyOf
	for element := range a.Elements() {
		if s.contains(sequence, element) == decisive || s.steps < 0 {
			return decisive
		}
	}
	return !decisive
}

func (s *Selector) contains(sequence result, v Value) bool {
	if !s.spend(1) {
		return false
	} else if sequence.isList() {
		return slices.ContainsFunc(sequence.values, func(other Value) bool { return s.equal(v, other, false) || s.steps < 0 })
	}
	if array := sequence.single(); array.Type() == Array {
		for c := array.cursor(); s.steps >= 0 && c.next(); {
			if s.equal(v, c.value, false) {
				return true
			}
		}
	}
	return false
}

func (s *Selector) relatesToValue(r relation, a, b Value) bool {
	switch r {
	case equals:
		return s.equal(a, b, false)
	case matches:
		return s.matches(a, b, false)
	case hasSize:
		length, ok := s.length(a)
		return ok && b.Type().IsNumber() && float64(length) == math.Trunc(b.Number().Float())
	case isEmpty:
		t := a.Type()
		return t >= String && b.Type() == Boolean && b.Bool() == (a.IsEmpty() || t == String && len(a.Bytes()) == 0)
	default:
		order, ordered := s.order(a, b)
		return ordered && (order < 0 && (r == below || r == atMost) || order > 0 && (r == above || r == atLeast) ||
			order == 0 && (r == atMost || r == atLeast))
	}
}

// order compares two numbers or two strings. Any other scalar is ordered only with its equal.
func (s *Selector) order(a, b Value) (order int, ordered bool) {
	switch t, u := a.Type(), b.Type(); {
	case t.IsNumber() && u.IsNumber():
		return a.Number().compare(b.Number()), true
	case t != u || t >= Array:
		return 0, false
	case t == String:
		s.spend(min(a.Size(), b.Size()) / bytesPerStep)
		return bytes.Compare(a.Bytes(), b.Bytes()), true
	}
	return 0, a.Bool() == b.Bool()
}

// equal compares in depth, whatever the order of members. If strict, an integer differs from a float.
func (s *Selector) equal(a, b Value, strict bool) bool {
	t, u := a.Type(), b.Type()
	switch {
	case !s.spend(1), t != u && (strict || t >= Array):
		return false
	case t < Array:
		order, ordered := s.order(a, b)
		return ordered && order == 0
	}
	mine, theirs := a.cursor(), b.cursor()
	for mine.next() {
		if !theirs.next() || !s.spend(len(mine.name)/bytesPerStep) {
			return false
		}
		other := theirs.value
		if !bytes.Equal(mine.name, theirs.name) && s.spendOnSearch(b) {
			other = b.Member(body(mine.name))
		}
		if !s.equal(mine.value, other, strict) {
			return false
		}
	}
	return !theirs.next()
}

// length counts the characters of a string, or the items of a container.
func (s *Selector) length(v Value) (n int, ok bool) {
	switch t := v.Type(); {
	case t == String && s.spend(v.Size()/bytesPerStep):
		return utf8.RuneCount(v.Bytes()), true
	case t >= Array && s.spendOnSearch(v):
		return v.Len(), true
	}
	return 0, false
}

const (
	maxKeptPatterns = 16
	// A regular expression pays for its text and its instructions when it is compiled, and
	// for each byte that it reads by the number of its instructions.
	stepsPerPatternByte, stepsPerInstruction, instructionsPerStep = 128, 32, 8
	maxKeptInstructions                                           = 1 << 12
)

type patternKey struct {
	text  string
	whole bool
}

type pattern struct {
	*regexp.Regexp // nil if it is malformed
	instructions   int
}

// matches searches a string for a regular expression, or has that match the whole of it.
func (s *Selector) matches(text, source Value, whole bool) bool {
	if text.Type() != String || source.Type() != String || !s.spend(source.Size()/bytesPerStep) {
		return false
	}
	p, found := s.patterns[patternKey{string(source.Bytes()), whole}]
	if !found {
		p = s.compilePattern(patternKey{string(source.Bytes()), whole})
	}
	return p.Regexp != nil && s.spend(text.Size()*(1+p.instructions/instructionsPerStep)) && p.Match(text.Bytes())
}

func (s *Selector) compilePattern(key patternKey) (p pattern) {
	if !s.spend(stepsPerPatternByte * len(key.text)) {
		return p
	}
	if tree, err := syntax.Parse(key.text, syntax.Perl); err == nil {
		if p.instructions = instructionsOf(tree); !s.spend(stepsPerInstruction * p.instructions) {
			return p
		}
		text := key.text
		if key.whole {
			text = `\A(?:` + text + `)\z`
		}
		p.Regexp, _ = regexp.Compile(text) // a malformed one matches nothing
	}
	if p.instructions <= maxKeptInstructions && len(key.text) <= maxKeptInstructions {
		if s.patterns == nil || len(s.patterns) == maxKeptPatterns {
			s.patterns = map[patternKey]pattern{}
		}
		s.patterns[key] = p
	}
	return p
}

// instructionsOf estimates the size of a program before it is compiled.
func instructionsOf(tree *syntax.Regexp) int {
	n := 1
	if tree.Op == syntax.OpLiteral {
		n = len(tree.Rune)
	}
	for _, part := range tree.Sub {
		n += instructionsOf(part)
	}
	if tree.Op == syntax.OpRepeat {
		n *= max(tree.Min, tree.Max, 1)
	}
	return n
}
