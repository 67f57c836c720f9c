package jsondoc

import (
	"math"
	"slices"
)

// The paths that are used on one opening of a document share a budget of steps. A step is a
// visit to a value, an operation of a filter, or a pass over bytesPerStep bytes.
const (
	baseSteps    = 10_000_000
	stepsPerByte = 8
	bytesPerStep = 32
	// baseMatches is how many more values a path may hold at once than the document has bytes.
	baseMatches = 250_000

	maxKeptValues = 1 << 10
)

// Selector finds the matches of paths. It keeps its buffers from one use to the next.
type Selector struct {
	// Trusted lifts the limits on a path's work and a document's size, for what has been accepted once.
	Trusted bool

	root       Value
	steps      int // left; negative once a limit is exceeded
	maxMatches int

	// stack holds the matches, and above them what a filter is working on. computed holds the bytes of computed values.
	stack    []Value
	computed []byte

	filters  int // how many are being tested
	known    map[*expression]result
	patterns map[patternKey]pattern

	// While tracking, the way to each match is kept in ways, up to its offset in ends.
	tracking bool
	way      []place
	ways     []place
	ends     []int
}

// Open starts on a document, with a new budget.
func (s *Selector) Open(root Value) {
	s.root, s.steps, s.maxMatches = root, baseSteps+stepsPerByte*root.Size(), baseMatches+root.Size()
	if s.Trusted {
		s.steps, s.maxMatches = math.MaxInt, math.MaxInt
	}
}

// Reset lets go of the document and of large buffers.
func (s *Selector) Reset() {
	clear(s.stack)
	s.root, s.known = Value{}, nil
	s.stack, s.computed = emptied(s.stack, maxKeptValues), emptied(s.computed, maxKeptBytes)
	s.ways, s.ends = emptied(s.ways, 8*maxKeptValues), emptied(s.ends, maxKeptValues)
}

// Select returns the matches of a path, or the values of a projection. They are
// valid until the next call, and the caller must not change the slice.
func (s *Selector) Select(p *Path) ([]Value, error) {
	if s.begin(); p.projection != nil {
		return s.end(s.project(p.projection))
	}
	s.walk(s.root, p.segments)
	return s.end(s.stack)
}

func (s *Selector) begin() {
	s.popTo(0)
	s.computed, s.known, s.ways, s.ends = s.computed[:0], nil, s.ways[:0], s.ends[:0]
}

func (s *Selector) end(values []Value) ([]Value, error) {
	if s.steps < 0 {
		return nil, ErrPathTooHeavy
	}
	return values, nil
}

// IndexOf returns the first index, from one up to another, at which an array holds v, or -1.
// An integer does not equal a float. The search counts against the budget.
func (s *Selector) IndexOf(array, v Value, from, to int) (int, error) {
	c := array.cursor()
	c.seek(from)
	for i := from; i < to && c.next(); i++ {
		if s.equal(v, c.value, true) {
			return i, nil
		} else if s.steps < 0 {
			return 0, ErrPathTooHeavy
		}
	}
	return -1, nil
}

// spend reports whether the budget still holds.
func (s *Selector) spend(steps int) bool {
	s.steps -= steps
	return s.steps >= 0
}

// spendOnSearch pays for finding an item in a container, or for counting its items.
func (s *Selector) spendOnSearch(v Value) bool {
	if v.node != nil {
		return s.spend(maxChunkMembers)
	}
	return s.spend(1 + len(v.packed)/bytesPerStep)
}

func (s *Selector) push(v Value) {
	if len(s.stack) >= s.maxMatches {
		s.steps = -1
	} else if s.spend(1) {
		s.stack = append(s.stack, v)
	}
}

func (s *Selector) popTo(height int) {
	clear(s.stack[height:])
	s.stack = s.stack[:height]
}

func (s *Selector) wayTo(match int) []place {
	if match == 0 {
		return s.ways[:s.ends[0]]
	}
	return s.ways[s.ends[match-1]:s.ends[match]]
}

// walk pushes the matches below a value.
func (s *Selector) walk(v Value, segments []segment) {
	if len(segments) == 0 {
		if s.push(v); s.tracking && s.spend(len(s.way)) {
			s.ways = append(s.ways, s.way...)
			s.ends = append(s.ends, len(s.ways))
		}
		return
	}
	t := v.Type()
	if t < Array {
		return
	}
	if s.choose(v, t, &segments[0].selector, segments[1:]); segments[0].descend {
		s.descend(v, segments)
	}
}

func (s *Selector) descend(v Value, segments []segment) {
	for c := v.cursor(); c.next() && s.spend(1); {
		if c.value.isContainer() {
			s.enter(c.place, c.value, segments)
		}
	}
}

func (s *Selector) enter(at place, v Value, segments []segment) {
	if !s.tracking {
		s.walk(v, segments)
		return
	}
	s.way = append(s.way, at)
	s.walk(v, segments)
	s.way = s.way[:len(s.way)-1]
}

// choose enters the items of a container that a selector picks.
func (s *Selector) choose(v Value, t Type, by *selector, rest []segment) {
	switch by.kind {
	case byName:
		if t == Object && s.spendOnSearch(v) {
			if member, at := v.member(by.name); member.Type() != Missing && s.spend(len(by.name)/bytesPerStep) {
				s.enter(at, member, rest)
			}
		}
	case byIndex:
		if t == Array && s.spendOnSearch(v) {
			if element, at := v.element(by.index); element.Type() != Missing {
				s.enter(at, element, rest)
			}
		}
	case bySlice:
		if t == Array && by.step != 0 && s.spendOnSearch(v) {
			s.slice(v, by, rest)
		}
	case union:
		for i := 0; i < len(by.parts) && s.spend(1); i++ {
			s.choose(v, t, &by.parts[i], rest)
		}
	case everything, byFilter:
		s.each(v, by.filter, rest)
	}
}

func (s *Selector) each(v Value, filter *expression, rest []segment) {
	for c := v.cursor(); c.next() && s.spend(1); {
		if filter == nil || s.passes(filter, c.value) {
			s.enter(c.place, c.value, rest)
		}
	}
}

// element counts from the end if the index is negative.
func (v Value) element(index int) (Value, place) {
	if index < 0 {
		index += v.Len()
	}
	if c := v.cursor(); index >= 0 {
		if c.seek(index); c.next() {
			return c.value, c.place
		}
	}
	return Value{}, 0
}

func (s *Selector) slice(v Value, by *selector, rest []segment) {
	length := v.Len()
	bound := func(index, least int) int {
		if index < 0 {
			index += length
		}
		return min(max(index, least), length+least)
	}
	from, to, stride := bound(by.index, 0), bound(by.end, 0), by.step
	if by.step < 0 { // the same elements are found forwards, and entered afterwards
		first, end := bound(by.index, -1), bound(by.end, -1)
		if stride = -stride; first <= end {
			return
		}
		from, to = first-(first-end-1)/stride*stride, first+1
	}
	type element struct {
		at    place
		value Value
	}
	var found []element
	c := v.cursor()
	c.seek(from)
	for i := 0; i < to-from && c.next() && s.spend(1); i++ {
		switch {
		case i%stride != 0:
		case by.step > 0:
			s.enter(c.place, c.value, rest)
		default:
			found = append(found, element{c.place, c.value})
		}
	}
	for _, e := range slices.Backward(found) {
		s.enter(e.at, e.value, rest)
	}
}
