package dialect

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// search returns the first match at or after a position, or an end of noMatch.
func (m *matcher) search(from int, anchored bool) (start, end int) {
	for start = from; start <= len(m.subject); start++ {
		if end = m.matchAt(start); end != noMatch || anchored {
			return start, end
		}
	}
	return start, noMatch
}

// searchStart returns the offset that the third argument gives.
func (m *matcher) searchStart() int {
	return min(max(absolute(m.IntOr(3, 1), len(m.subject))-1, 0), len(m.subject))
}

func find(f Frame) int {
	m := f.newMatcher()
	var start, end int
	if from := m.searchStart(); lua.LVAsBool(f.Get(4)) || !strings.ContainsAny(m.pattern, "^$*+?.([%-") {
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
		return f.Return(lua.LNil)
	}
	results := f.ReturnNumber(float64(start+1)) + f.ReturnNumber(float64(end))
	if m.count > 0 {
		results += m.pushCaptures(start, end)
	}
	return results
}

func match(f Frame) int {
	m := f.newMatcher()
	if start, end := m.search(m.searchStart(), m.unanchor()); end != noMatch {
		return m.pushCaptures(start, end)
	}
	return f.Return(lua.LNil)
}

func matchAll(f Frame) int {
	m, from := f.newMatcher(), 0
	return f.Return(f.Closure(func(f Frame) int {
		m.Frame = f
		start, end := m.search(from, false)
		if end == noMatch {
			from = start
			return 0
		}
		from = max(end, start+1)
		return m.pushCaptures(start, end)
	}))
}

func substitute(f Frame) int {
	m, replacement := f.newMatcher(), f.Get(3)
	if kind := replacement.Type(); kind != lua.LTFunction && kind != lua.LTTable && !lua.LVCanConvToString(replacement) {
		f.BadArgument(3, "string/function/table expected")
	}
	var out []byte
	anchored, most := m.unanchor(), f.IntOr(4, len(m.subject)+1)
	if anchored {
		most = min(most, 1)
	}
	count, copied := 0, 0
	for from := 0; count < most; count++ {
		start, end := m.search(from, anchored)
		if end == noMatch {
			break
		}
		out = m.replace(f.State.Append(out, m.subject[copied:start]), replacement, start, end)
		copied, from = end, max(end, start+1)
	}
	return f.ReturnString(string(f.State.Append(out, m.subject[copied:]))) + f.ReturnNumber(float64(count))
}

func (m *matcher) replace(out []byte, replacement lua.LValue, start, end int) []byte {
	var value lua.LValue
	switch replacement.Type() {
	case lua.LTTable:
		value = m.GetTable(replacement, m.capture(0, start, end))
	case lua.LTFunction:
		m.Push(replacement)
		m.Call(m.pushCaptures(start, end), 1)
		value = m.Get(-1)
		m.Pop(1)
	default:
		template, _ := ToString(replacement)
		return m.expand(out, template, start, end)
	}
	text, ok := ToString(value)
	if lua.LVIsFalse(value) {
		text = m.subject[start:end]
	} else if !ok {
		m.Fail("invalid replacement value (a %s)", value.Type())
	}
	return m.State.Append(out, text)
}

// expand appends a template, in which %1 to %9 are captures and %0 is the match.
func (m *matcher) expand(out []byte, template string, start, end int) []byte {
	for {
		plain, rest, found := strings.Cut(template, "%")
		switch out = m.State.Append(out, plain); {
		case !found:
			return out
		case rest == "":
			return append(out, 0)
		case rest[0] == '0':
			out = m.State.Append(out, m.subject[start:end])
		case isDigit(rest[0]):
			text, _ := ToString(m.capture(int(rest[0]-'1'), start, end))
			out = m.State.Append(out, text)
		default:
			out = append(out, rest[0])
		}
		template = rest[1:]
	}
}
