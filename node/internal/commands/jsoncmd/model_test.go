package jsoncmd_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// model is a plain tree. kind is the first byte of its text, 0 for an integer, or l for any other scalar.
type model struct {
	kind    byte
	name    string // in an object
	text    string // of a string or an l
	number  int
	items   []*model
	removed bool
}

func quote(s string) string {
	text, _ := json.Marshal(s)
	return string(text)
}

func (m *model) write(b *strings.Builder) {
	switch m.kind {
	case '0':
		b.WriteString(strconv.Itoa(m.number))
	case '"':
		b.WriteString(quote(m.text))
	case 'l':
		b.WriteString(m.text)
	default:
		b.WriteByte(m.kind)
		for i, item := range m.items {
			if i > 0 {
				b.WriteByte(',')
			}
			if m.kind == '{' {
				b.WriteString(`"` + item.name + `":`)
			}
			item.write(b)
		}
		b.WriteByte(m.kind + 2)
	}
}

func (m *model) String() string {
	var b strings.Builder
	m.write(&b)
	return b.String()
}

func (m *model) named(name string) *model {
	clone := *m
	clone.name, clone.items = name, nil
	for _, item := range m.items {
		clone.items = append(clone.items, item.named(item.name))
	}
	return &clone
}

func (m *model) member(name string) *model {
	if i := slices.IndexFunc(m.items, func(item *model) bool { return item.name == name }); i >= 0 && m.kind == '{' {
		return m.items[i]
	}
	return nil
}

// sweep drops the values that are marked, and counts the outermost.
func (m *model) sweep() int {
	count := len(m.items)
	m.items = slices.DeleteFunc(m.items, func(item *model) bool { return item.removed })
	count -= len(m.items)
	for _, item := range m.items {
		count += item.sweep()
	}
	return count
}

func (m *model) merge(patch *model) {
	if patch.kind != '{' {
		*m = *patch.named(m.name)
		return
	} else if m.kind != '{' {
		*m = model{kind: '{', name: m.name}
	}
	for _, item := range patch.items {
		old := m.member(item.name)
		if old == nil {
			old = &model{name: item.name}
			m.items = append(m.items, old)
		}
		if old.merge(item); item.kind == 'l' && item.text == "null" {
			m.items = slices.DeleteFunc(m.items, func(other *model) bool { return other == old })
		}
	}
}

type generator struct{ *rand.Rand }

func (g generator) name(width int) string { return "k" + strconv.Itoa(g.IntN(width)) }

// value makes about so many scalars.
func (g generator) value(size int) *model {
	if size <= 1 {
		switch g.IntN(40) {
		case 0:
			return &model{kind: '"', text: strings.Repeat("long\n", g.IntN(1200))}
		case 1, 2, 3, 4, 5, 6, 7, 8:
			return &model{kind: '"', text: strings.Repeat([]string{"x", "é", `"`, "\x01"}[g.IntN(4)], g.IntN(1+g.IntN(150)))}
		case 9, 10, 11, 12, 13, 14, 15, 16:
			return &model{kind: 'l', text: []string{"null", "true", "false"}[g.IntN(3)]}
		case 17, 18, 19, 20:
			return &model{kind: "[{"[g.IntN(2)]}
		}
		return &model{kind: '0', number: g.IntN(200) - 100}
	}
	m, width := &model{kind: "[{"[g.IntN(2)]}, 2+g.IntN(4)
	if g.IntN(3) == 0 {
		width = 1 + g.IntN(size)
	}
	for _, i := range g.Perm(width) {
		item := g.value(size / width)
		item.name = "k" + strconv.Itoa(i)
		m.items = append(m.items, item)
	}
	return m
}

// step makes a step that suits a value, and what it selects from any.
func (g generator) step(from *model) (text string, pick func(*model) []*model) {
	width := len(from.items) + 1
	element := func(m *model, i int) []*model {
		if i < 0 {
			i += len(m.items)
		}
		if m.kind != '[' || i < 0 || i >= len(m.items) {
			return nil
		}
		return m.items[i : i+1 : i+1]
	}
	a, b := g.IntN(2*width)-width, g.IntN(2*width)-width
	switch choice := g.IntN(12); {
	case choice == 0:
		return "[*]", func(m *model) []*model { return m.items }
	case choice == 1:
		bound := g.IntN(200) - 100
		return fmt.Sprintf("[?@ > %d || @.k0]", bound), func(m *model) []*model {
			return slices.DeleteFunc(slices.Clone(m.items), func(v *model) bool { return (v.kind != '0' || v.number <= bound) && v.member("k0") == nil })
		}
	case from.kind == '{':
		name := g.name(width)
		return "['" + name + "']", func(m *model) []*model { return slices.DeleteFunc([]*model{m.member(name)}, isNil) }
	case choice == 2:
		return fmt.Sprintf("[%d,%d,%d]", a, b, a), func(m *model) []*model { return slices.Concat(element(m, a), element(m, b), element(m, a)) }
	case choice == 3:
		stride := []int{1, 3, -1, -2}[g.IntN(4)]
		return fmt.Sprintf("[%d:%d:%d]", a, b, stride), func(m *model) (picked []*model) {
			low, n := min(stride, 0)/max(-stride, 1), len(m.items)
			clamp := func(i int) int {
				if i < 0 {
					i += n
				}
				return min(max(i, low), n+low)
			}
			for i := clamp(a); (clamp(b)-i)*stride > 0; i += stride {
				picked = append(picked, element(m, i)...)
			}
			return picked
		}
	}
	return fmt.Sprintf("[%d]", a), func(m *model) []*model { return element(m, a) }
}

func isNil(m *model) bool { return m == nil }

func withDescendants(all []*model, m *model) []*model {
	all = append(all, m)
	for _, item := range m.items {
		all = withDescendants(all, item)
	}
	return all
}

func (g generator) path(root *model) (text string, matches []*model) {
	text, matches = "$", []*model{root}
	for steps := g.IntN(4); steps > 0 && len(matches) > 0 && len(matches[0].items) > 0; steps-- {
		step, pick := g.step(matches[0])
		descend, from := g.IntN(12) == 0, matches
		if matches = nil; descend {
			text += ".."
		}
		for _, m := range from {
			below := []*model{m}
			if descend {
				below = withDescendants(nil, m)
			}
			for _, v := range below {
				matches = append(matches, pick(v)...)
			}
		}
		text += step
	}
	return text, matches
}

// edit changes the model, and returns the command that does the same. The reply is "" if any will do.
func (g generator) edit(root *model, large int) (command []string, reply string) {
	path, matches := g.path(root)
	v := g.value(1 + g.IntN(4))
	if g.IntN(8) == 0 && len(matches) < 3 {
		v = g.value(g.IntN(large))
	}
	var replies []string
	each := func(kind byte, change func(m *model) int) string {
		for _, m := range matches {
			if replies = append(replies, "nil"); m.kind == kind {
				replies[len(replies)-1] = strconv.Itoa(change(m))
			}
		}
		return "[" + strings.Join(replies, " ") + "]"
	}
	index, stop := g.IntN(600)-300, g.IntN(2000)
	switch choice := g.IntN(12); {
	case choice == 0 && len(matches) > 0 && path != "$":
		for _, m := range matches {
			m.removed = true
		}
		return []string{"JSON.DEL", "k", path}, strconv.Itoa(root.sweep())
	case choice == 1 && len(matches) > 0 && path != "$":
		for _, m := range matches {
			*m = *v.named(m.name)
		}
		return []string{"JSON.SET", "k", path, v.String()}, "OK"
	case choice <= 3 && len(matches) == 1 && (v.kind == '{' || path != "$"):
		matches[0].merge(v)
		return []string{"JSON.MERGE", "k", path, v.String()}, "OK"
	case choice == 4:
		return []string{"JSON.NUMINCRBY", "k", path, "999"}, each('0', func(m *model) int { m.number += 999; return m.number })
	case choice == 5:
		more := strings.Repeat("\\z", max(index, 0)/(1+len(matches)))
		return []string{"JSON.STRAPPEND", "k", path, quote(more)}, each('"', func(m *model) int { m.text += more; return len(m.text) })
	case choice == 6:
		return []string{"JSON.ARRAPPEND", "k", path, v.String()}, each('[', func(m *model) int { m.items = append(m.items, v.named("")); return len(m.items) })
	case choice <= 8:
		at := max(index, -index)
		for _, m := range matches {
			if m.kind == '[' {
				at = min(at, len(m.items))
			}
		}
		return []string{"JSON.ARRINSERT", "k", path, strconv.Itoa(at), v.String(), "7"}, each('[', func(m *model) int {
			m.items = slices.Insert(m.items, at, v.named(""), &model{kind: '0', number: 7})
			return len(m.items)
		})
	case choice == 9:
		each('[', func(m *model) int {
			if n := len(m.items); n > 0 {
				at := min(max(index+n*min(1, max(0, -index)), 0), n-1)
				m.items = slices.Delete(m.items, at, at+1)
			}
			return 0
		})
		return []string{"JSON.ARRPOP", "k", path, strconv.Itoa(index)}, ""
	case choice == 10:
		return []string{"JSON.ARRTRIM", "k", path, "1", strconv.Itoa(stop)}, each('[', func(m *model) int {
			m.items = m.items[min(1, len(m.items)):min(stop+1, len(m.items))]
			return len(m.items)
		})
	}
	return []string{"JSON.GET", "k", path}, strconv.Quote((&model{kind: '[', items: matches}).String())
}

func TestRandomEditsAgreeWithAModel(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes", "--auto-aof-rewrite-percentage", "0")
	c := n.Dial()
	c.Do("HELLO", "3")
	for seed := range uint64(40) {
		g, size := generator{rand.New(rand.NewPCG(seed, 0))}, []int{20, 150, 1200}[seed%3]
		root, copied := g.value(size), ""
		c.Do("JSON.SET", "k", "$", root.String())
		for step := 0; step < 120 && len(root.items) > 0; step++ {
			if step%20 == 0 {
				c.Do("COPY", "k", "copy", "REPLACE")
				copied = root.String()
			}
			command, want := g.edit(root, size)
			if got := c.Do(command...); got.Err() != nil || want != "" && got.String() != want {
				t.Fatalf("seed %d, step %d: %.200q gives %.300s, want %.300s", seed, step, command, got, want)
			}
			if command[0] == "JSON.DEL" && len(root.items) == 0 {
				c.Expect("EXISTS k", "0")
			} else if c.Do("JSON.GET", "k").Text != root.String() {
				t.Fatalf("seed %d, step %d: the document differs after %.200q", seed, step, command)
			}
			if step%20 == 19 && c.Do("JSON.GET", "copy").Text != copied {
				t.Fatalf("seed %d, step %d: the copy has changed", seed, step)
			}
		}
		c.Do("RENAME", "k", fmt.Sprint("done", seed))
	}
	before := c.Do("DEBUG", "DIGEST").String()
	n.Restart()
	n.Dial().Expect("DEBUG DIGEST", before)
}
