package stdlib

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
		if first < len(m.pattern) && m.pattern[first] == '^' {
			first++
		}
		for i := first; i < len(m.pattern); i++ {
			if m.pattern[i] == '%' {
				i++
			} else if m.pattern[i] == ']' && i > first {
				m.State.Step(i - p)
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
		m.State.Step(len(class))
		return inSet(m.subject[at], class)
	}
	return class[0] == '.' || class[0] == m.subject[at]
}

// inSet takes a set with its brackets.
func inSet(b byte, set string) bool {
	i, end, negated := 1, len(set)-1, set[1] == '^'
	if negated {
		i++
	}
	for i < end {
		found := set[i] == b
		switch {
		case set[i] == '%' && i+1 < end:
			found, i = inClass(b, set[i+1]), i+2
		case i+2 < end && set[i+1] == '-':
			found, i = set[i] <= b && b <= set[i+2], i+3
		default:
			i++
		}
		if found {
			return !negated
		}
	}
	return negated
}

// span returns where a run of a class's characters ends.
func (m *matcher) span(at int, class string) (end int) {
	switch end = at; class[0] {
	case '.':
		return len(m.subject)
	case '%':
		for subject, name := m.subject, class[1]; end < len(subject) && inClass(subject[end], name); {
			end++
		}
	case '[':
		for subject := m.subject; end < len(subject) && inSet(subject[end], class); end++ {
			m.State.Step(len(class))
		}
	default:
		for subject := m.subject; end < len(subject) && subject[end] == class[0]; {
			end++
		}
	}
	m.State.Step(end - at)
	return end
}

// classes has, for each character, a bit for each class that it is in. classBits has the bit of each class's two letters.
var classes, classBits = func() (classes, bits [256]uint16) {
	for c := range classes {
		b := byte(c)
		letter, digit := b|0x20-'a' < 26, isDigit(b)
		for i, in := range [...]bool{
			letter, b < ' ' || b == 0x7f, digit, b-'a' < 26, b > ' ' && b < 0x7f && !letter && !digit,
			b == ' ' || b-'\t' < 5, b-'A' < 26, letter || digit, digit || b|0x20-'a' < 6, b == 0,
		} {
			name := "acdlpsuwxz"[i]
			if bits[name], bits[name&^0x20] = 1<<i, 1<<i; in {
				classes[c] |= 1 << i
			}
		}
	}
	return classes, bits
}()

// inClass takes the character after a "%".
func inClass(b, name byte) bool {
	if bit := classBits[name]; bit != 0 {
		return (classes[b]&bit != 0) == (name >= 'a')
	}
	return b == name
}

func isDigit(b byte) bool { return b-'0' < 10 }
