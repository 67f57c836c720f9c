package stdlib

import (
	"strings"

	"github.com/slotd/slotd/internal/lua"
)

const (
	maxCaptures = 32
	// maxPatternDepth bounds the repetitions and captures in one pattern.
	maxPatternDepth = 5000
	noMatch         = -1
	// The ends of captures that have no text.
	stillOpen, positionOnly = -1, -2
)

// matcher matches a Lua pattern by backtracking. Positions in the subject are
// called at, and those in the pattern p.
type matcher struct {
	lua.Frame
	subject, pattern string
	captures         [maxCaptures]struct{ start, end int32 }
	count            int
	// first is a class that every match starts with, or "".
	first string
}

// read takes the subject and the pattern from the first two arguments.
func (m *matcher) read(f lua.Frame) {
	m.Frame, m.subject, m.pattern = f, f.Text(1), beforeZero(f.Text(2))
	m.first = firstClass(m.pattern)
	f.State.Scan(len(m.pattern))
}

// unanchor removes a leading "^", and reports whether there was one.
func (m *matcher) unanchor() (anchored bool) {
	m.pattern, anchored = strings.CutPrefix(m.pattern, "^")
	return anchored
}

// matchAt returns where a match that starts at a position ends, or noMatch.
func (m *matcher) matchAt(at int) int {
	m.count = 0
	return m.rest(at, 0, 0)
}

// rest matches the pattern from p on.
func (m *matcher) rest(at, p, depth int) int {
	if depth > maxPatternDepth {
		m.Fail("pattern too complex")
	}
	for at != noMatch && p < len(m.pattern) {
		m.State.Step(1)
		switch item := m.pattern[p:]; {
		case item[0] == '(' || item[0] == ')':
			return m.parenthesis(at, p, depth+1)
		case item == "$":
			if at != len(m.subject) {
				return noMatch
			}
			return at
		case len(item) > 1 && item[0] == '%' && (item[1] == 'b' || item[1] == 'f' || isDigit(item[1])):
			at, p = m.special(at, p)
			continue
		}
		end := m.classEnd(p)
		class := m.pattern[p:end]
		if end < len(m.pattern) && isQuantifier(m.pattern[end]) {
			return m.repetition(at, class, end, depth+1)
		}
		if !m.holds(at, class) {
			return noMatch
		}
		at, p = at+1, end
	}
	return at
}

func isQuantifier(c byte) bool { return c == '*' || c == '+' || c == '-' || c == '?' }

// repetition matches a class as often as the quantifier at p allows, and then the rest.
func (m *matcher) repetition(at int, class string, p, depth int) int {
	quantifier := m.pattern[p]
	if quantifier == '-' {
		for ; ; at++ {
			m.State.Step(1)
			if end := m.rest(at, p+1, depth); end != noMatch || !m.holds(at, class) {
				return end
			}
		}
	}
	furthest := at
	if quantifier != '?' {
		furthest = m.span(at, class)
	} else if m.holds(at, class) {
		furthest++
	}
	if quantifier == '+' {
		at++
	}
	if furthest >= at && p+1 == len(m.pattern) {
		return furthest
	}
	for ; furthest >= at; furthest-- {
		if end := m.rest(furthest, p+1, depth); end != noMatch {
			return end
		}
	}
	return noMatch
}

func (m *matcher) parenthesis(at, p, depth int) (end int) {
	if m.pattern[p] == ')' {
		open := m.count - 1
		for open >= 0 && m.captures[open].end != stillOpen {
			open--
		}
		if open < 0 {
			m.Fail("invalid pattern capture")
		}
		m.captures[open].end = int32(at)
		if end = m.rest(at, p+1, depth); end == noMatch {
			m.captures[open].end = stillOpen
		}
		return end
	}
	if m.count == maxCaptures {
		m.Fail("too many captures")
	}
	capture := &m.captures[m.count]
	if capture.start, capture.end = int32(at), stillOpen; strings.HasPrefix(m.pattern[p:], "()") {
		capture.end, p = positionOnly, p+1
	}
	m.count++
	if end = m.rest(at, p+1, depth); end == noMatch {
		m.count--
	}
	return end
}

// special matches a balance (%b), a frontier (%f) or a back reference.
func (m *matcher) special(at, p int) (nextAt, nextP int) {
	switch kind := m.pattern[p+1]; kind {
	case 'b':
		if p+4 > len(m.pattern) {
			m.Fail("unbalanced pattern")
		}
		return m.balanced(at, m.pattern[p+2], m.pattern[p+3]), p + 4
	case 'f':
		if !strings.HasPrefix(m.pattern[p+2:], "[") {
			m.Fail("missing '[' after '%%f' in pattern")
		}
		end := m.classEnd(p + 2)
		if set := m.pattern[p+2 : end]; inSet(m.byteAt(at-1), set) || !inSet(m.byteAt(at), set) {
			return noMatch, end
		}
		return at, end
	default:
		i := int(kind) - '1'
		if i < 0 || i >= m.count || m.captures[i].end == stillOpen {
			m.Fail("invalid capture index")
		}
		c := m.captures[i]
		m.State.Scan(int(max(c.end-c.start, 0)))
		if c.end == positionOnly || !strings.HasPrefix(m.subject[at:], m.subject[c.start:c.end]) {
			return noMatch, p + 2
		}
		return at + int(c.end-c.start), p + 2
	}
}

func (m *matcher) byteAt(at int) byte {
	if at < 0 || at >= len(m.subject) {
		return 0
	}
	return m.subject[at]
}

func (m *matcher) balanced(at int, opener, closer byte) int {
	if at == len(m.subject) || m.subject[at] != opener {
		return noMatch
	}
	for open := 1; at+1 < len(m.subject); {
		m.State.Step(1)
		switch at++; m.subject[at] {
		case closer:
			if open--; open == 0 {
				return at + 1
			}
		case opener:
			open++
		}
	}
	return noMatch
}

// capture returns the i-th capture of a match, which is all of it if the pattern has none.
func (m *matcher) capture(i, start, end int) lua.Value {
	switch {
	case i == 0 && m.count == 0:
		return m.State.NewString(m.subject[start:end])
	case i >= m.count:
		m.Fail("invalid capture index")
	case m.captures[i].end == stillOpen:
		m.Fail("unfinished capture")
	case m.captures[i].end == positionOnly:
		return lua.Int(int(m.captures[i].start) + 1)
	}
	return m.State.NewString(m.subject[m.captures[i].start:m.captures[i].end])
}

func (m *matcher) pushCaptures(start, end int) int {
	for i := range max(m.count, 1) {
		m.Push(m.capture(i, start, end))
	}
	return max(m.count, 1)
}
