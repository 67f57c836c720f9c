package stdlib

import (
	"strings"

	"github.com/slotd/slotd/internal/lua"
)

// search returns the first match at or after a position, or an end of noMatch.
func (m *matcher) search(from int, anchored bool) (start, end int) {
	for start = from; start <= len(m.subject); start++ {
		if m.first != "" && !anchored {
			if start = m.seek(start); start == len(m.subject) {
				break
			}
		}
		m.State.Step(1)
		if end = m.matchAt(start); end != noMatch || anchored {
			return start, end
		}
	}
	return len(m.subject) + 1, noMatch
}

// seek returns the next position that has a character of the first class, or the subject's end.
func (m *matcher) seek(from int) (at int) {
	if at = from; len(m.first) == 2 {
		for subject, name := m.subject, m.first[1]; at < len(subject) && !inClass(subject[at], name); {
			at++
		}
	} else if at += strings.IndexByte(m.subject[from:], m.first[0]); at < from {
		at = len(m.subject)
	}
	m.State.Step(at - from)
	return at
}

// firstClass returns a character, or a class with "%", that every match starts with. It is "" if there is none.
func firstClass(pattern string) string {
	rest := strings.TrimPrefix(pattern, "(")
	length := 1
	switch {
	case rest == "" || strings.IndexByte("()[$.", rest[0]) >= 0:
		return ""
	case rest[0] == '%':
		if length = 2; len(rest) == 1 || rest[1] == 'b' || rest[1] == 'f' || isDigit(rest[1]) {
			return ""
		}
	}
	if len(rest) > length && rest[length] != '+' && isQuantifier(rest[length]) {
		return ""
	}
	return rest[:length]
}

// searchStart returns the offset that the third argument gives.
func (m *matcher) searchStart() int {
	return min(max(absolute(m.LongOr(3, 1), len(m.subject))-1, 0), len(m.subject))
}

func find(f lua.Frame) int {
	var m matcher
	m.read(f)
	var start, end int
	if from := m.searchStart(); f.Get(4).Truth() || !strings.ContainsAny(m.pattern, "^$*+?.([%-") {
		wanted := f.Text(2)
		offset := strings.Index(m.subject[from:], wanted)
		if start, end = from+offset, from+offset+len(wanted); offset < 0 {
			offset, end = len(m.subject)-from, noMatch
		}
		f.State.Scan(offset)
	} else {
		start, end = m.search(from, m.unanchor())
	}
	if end == noMatch {
		return f.Return(lua.Nil())
	}
	results := f.ReturnNumber(float64(start+1)) + f.ReturnNumber(float64(end))
	if m.count > 0 {
		results += m.pushCaptures(start, end)
	}
	return results
}

func match(f lua.Frame) int {
	var m matcher
	m.read(f)
	if start, end := m.search(m.searchStart(), m.unanchor()); end != noMatch {
		return m.pushCaptures(start, end)
	}
	return f.Return(lua.Nil())
}

func matchAll(f lua.Frame) int {
	m, from := new(matcher), 0
	m.read(f)
	m.Frame = lua.Frame{}
	const matcherBytes = 352
	f.State.Charge(matcherBytes)
	return f.Return(f.State.NewFunction(func(f lua.Frame) int {
		m.Frame = f
		start, end := m.search(from, false)
		results := 0
		if from = max(end, start+1); end != noMatch {
			results = m.pushCaptures(start, end)
		}
		m.Frame = lua.Frame{} // which would keep a coroutine alive
		return results
	}, f.Get(1), f.Get(2)).Value())
}

func substitute(f lua.Frame) int {
	var m matcher
	m.read(f)
	replacement, most := f.Get(3), f.IntOr(4, len(m.subject)+1)
	if kind := replacement.Kind(); kind != lua.KindFunction && kind != lua.KindTable && !replacement.IsText() {
		f.BadArgument(3, "string/function/table expected")
	}
	anchored := m.unanchor()
	if anchored {
		most = min(most, 1)
	}
	out, count, copied := f.State.NewBuilder(), 0, 0
	for from := 0; count < most; count++ {
		start, end := m.search(from, anchored)
		if end == noMatch {
			break
		}
		out.Add(m.subject[copied:start])
		m.replace(out, replacement, start, end)
		copied, from = end, max(end, start+1)
	}
	out.Add(m.subject[copied:])
	return f.Return(out.Finish()) + f.Return(lua.Int(count))
}

func (m *matcher) replace(out lua.Builder, replacement lua.Value, start, end int) {
	var value lua.Value
	switch replacement.Kind() {
	case lua.KindTable:
		value = m.Index(replacement, m.capture(0, start, end))
	case lua.KindFunction:
		m.Push(replacement)
		m.Call(m.pushCaptures(start, end), 1)
		value = m.Pop()
	default:
		template, _ := replacement.ToString()
		m.expand(out, template, start, end)
		return
	}
	switch {
	case !value.Truth():
		out.Add(m.subject[start:end])
	case value.IsText():
		out.AddValue(value)
	default:
		m.Fail("invalid replacement value (a %s)", value.Kind())
	}
}

// expand appends a template, in which %1 to %9 are captures and %0 is the match.
func (m *matcher) expand(out lua.Builder, template string, start, end int) {
	for m.State.Step(len(template)); ; {
		plain, rest, found := strings.Cut(template, "%")
		switch out.Add(plain); {
		case !found:
			return
		case rest == "":
			out.AddByte(0)
			return
		case rest[0] == '0':
			out.Add(m.subject[start:end])
		case isDigit(rest[0]):
			out.AddValue(m.capture(int(rest[0]-'1'), start, end))
		default:
			out.AddByte(rest[0])
		}
		template = rest[1:]
	}
}
