package dialect

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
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
	Frame
	subject, pattern string
	captures         [maxCaptures]struct{ start, end int }
	count            int
}

func (f Frame) newMatcher() matcher {
	return matcher{Frame: f, subject: f.Text(1), pattern: beforeZero(f.Text(2))}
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
		if end < len(m.pattern) && strings.IndexByte("?*+-", m.pattern[end]) >= 0 {
			return m.repetition(at, class, end, depth+1)
		}
		if !m.holds(at, class) {
			return noMatch
		}
		at, p = at+1, end
	}
	return at
}

// repetition matches a class as often as the quantifier at p allows, and then the rest.
func (m *matcher) repetition(at int, class string, p, depth int) int {
	quantifier := m.pattern[p]
	if quantifier == '-' {
		for ; ; at++ {
			if end := m.rest(at, p+1, depth); end != noMatch || !m.holds(at, class) {
				return end
			}
		}
	}
	furthest := at
	for m.holds(furthest, class) && (quantifier != '?' || furthest == at) {
		furthest++
		m.State.Step(1)
	}
	if quantifier == '+' {
		at++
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
		m.captures[open].end = at
		if end = m.rest(at, p+1, depth); end == noMatch {
			m.captures[open].end = stillOpen
		}
		return end
	}
	if m.count == maxCaptures {
		m.Fail("too many captures")
	}
	capture := &m.captures[m.count]
	if capture.start, capture.end = at, stillOpen; strings.HasPrefix(m.pattern[p:], "()") {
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
		m.State.Scan(max(c.end-c.start, 0))
		if c.end == positionOnly || !strings.HasPrefix(m.subject[at:], m.subject[c.start:c.end]) {
			return noMatch, p + 2
		}
		return at + c.end - c.start, p + 2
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

// classEnd returns where the class of one character that starts at p ends.
func (m *matcher) classEnd(p int) int {
	switch m.pattern[p] {
	case '%':
		if p+1 == len(m.pattern) {
			m.Fail("malformed pattern (ends with '%%')")
		}
		return p + 2
	case '[':
		first := p + 1
		if strings.HasPrefix(m.pattern[first:], "^") {
			first++
		}
		for i := first; i < len(m.pattern); i++ {
			if m.pattern[i] == '%' {
				i++
			} else if m.pattern[i] == ']' && i > first {
				return i + 1
			}
		}
		m.Fail("malformed pattern (missing ']')")
	}
	return p + 1
}

// holds reports whether the subject has a character of the class at a position.
func (m *matcher) holds(at int, class string) bool {
	switch {
	case at >= len(m.subject):
		return false
	case class[0] == '%':
		return inClass(m.subject[at], class[1])
	case class[0] == '[':
		m.State.Scan(len(class))
		return inSet(m.subject[at], class)
	}
	return class[0] == '.' || class[0] == m.subject[at]
}

// inSet takes a set with its brackets.
func inSet(b byte, set string) bool {
	set, negated := strings.CutPrefix(set[1:len(set)-1], "^")
	for set != "" {
		found, length := set[0] == b, 1
		if set[0] == '%' && len(set) > 1 {
			found, length = inClass(b, set[1]), 2
		} else if len(set) > 2 && set[1] == '-' {
			found, length = set[0] <= b && b <= set[2], 3
		}
		if found {
			return !negated
		}
		set = set[length:]
	}
	return negated
}

// inClass takes the character after a "%".
func inClass(b, name byte) bool {
	letter := b|0x20-'a' < 26
	var in bool
	switch name | 0x20 {
	case 'a':
		in = letter
	case 'c':
		in = b < ' ' || b == 0x7f
	case 'd':
		in = isDigit(b)
	case 'l':
		in = b-'a' < 26
	case 'p':
		in = b > ' ' && b < 0x7f && !letter && !isDigit(b)
	case 's':
		in = b == ' ' || b-'\t' < 5
	case 'u':
		in = b-'A' < 26
	case 'w':
		in = letter || isDigit(b)
	case 'x':
		in = isHexDigit(b)
	case 'z':
		in = b == 0
	default:
		return b == name
	}
	return in == (name >= 'a')
}

// capture returns the i-th capture of a match, which is all of it if the pattern has none.
func (m *matcher) capture(i, start, end int) lua.LValue {
	switch {
	case i == 0 && m.count == 0:
		return lua.LString(m.subject[start:end])
	case i >= m.count:
		m.Fail("invalid capture index")
	case m.captures[i].end == stillOpen:
		m.Fail("unfinished capture")
	case m.captures[i].end == positionOnly:
		return Number(float64(m.captures[i].start + 1))
	}
	return lua.LString(m.subject[m.captures[i].start:m.captures[i].end])
}

func (m *matcher) pushCaptures(start, end int) int {
	for i := range max(m.count, 1) {
		m.Push(m.capture(i, start, end))
	}
	return max(m.count, 1)
}
