// Package luagen makes random Lua programs, on which two interpreters must agree.
//
// A program ends, and depends on nothing that Lua leaves open: it never shows an address, the order
// of pairs, the length of a table with holes or an inexact result of the C library. It is mostly
// well typed, so that it gets somewhere, and now and then not, so that errors are compared too.
package luagen

import (
	_ "embed"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// Driver is the script that runs the programs in its ARGV, and returns a text for each.
//
//go:embed driver.lua
var Driver string

type generator struct {
	*rand.Rand
	// locals are those in scope. A name's first letter is its type; see expand.
	locals []string
	named  int
	depth  int
	// What the function and the block at hand allow.
	vararg, inLoop, inCoroutine bool
}

// Program returns the program of a seed.
func Program(seed uint64) string {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), vararg: true}
	var text string
	switch kind := g.IntN(20); {
	case kind < 10:
		text = g.block(3 + g.IntN(6))
	case kind < 16:
		for range 6 {
			text += "out(pcall(function(...) return " + g.libraryCall() + " end)) "
		}
	case kind < 19:
		return "--\n" + g.damage(g.layOut(g.block(2)))
	default:
		return g.nearLimit()
	}
	return g.layOut(text)
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }
func (g *generator) word(words string) string {
	for n := g.IntN(1 + strings.Count(words, " ")); n > 0; n-- {
		_, words, _ = strings.Cut(words, " ")
	}
	word, _, _ := strings.Cut(words, " ")
	return word
}
func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

// layOut turns some spaces into the ends of lines and comments, which move the lines that errors name.
func (g *generator) layOut(text string) string {
	var out strings.Builder
	for word := range strings.FieldsSeq(text) {
		if out.WriteString(word); g.oneIn(5) {
			out.WriteString(g.pick("\n", "\n", "\n", "\r\n", "\n\r", "\r", "\n\n", " --x\n", " --[[\n]] ", " --[==[]]]==]\t"))
		} else {
			out.WriteByte(' ')
		}
	}
	return out.String()
}

// damage cuts or adds something at a place or two.
func (g *generator) damage(text string) string {
	for range 1 + g.IntN(2) {
		at := g.IntN(len(text) + 1)
		switch g.IntN(4) {
		case 0:
			text = text[:at]
		case 1:
			text = text[:at] + text[min(at+1+g.IntN(6), len(text)):]
		default:
			text = text[:at] + g.pick(" ", "", "\n") + g.word(`end do then else elseif until function local return break for in if not nil ... .. . , ; : = == ~ ~= `+
				`( ) { } [ ] [[ ]] [= [==[ --[[ " ' \ "\300" '\2555' 1e 0x 1..2 3x 1e+ .5. 0x1p4 # @ $ goto :: `+"\x01 \x00 \xc3") + g.pick(" ", "") + text[at:]
		}
	}
	return text
}

// nearLimit returns a program that is just within or just beyond one of the compiler's or the machine's limits.
func (g *generator) nearLimit() string {
	list := func(format, separator string, around int) string {
		items := make([]string, around-4+g.IntN(8))
		for i := range items {
			items[i] = strings.ReplaceAll(format, "#", fmt.Sprint(i))
		}
		return strings.Join(items, separator)
	}
	nest := func(opener, middle, closer string, around int) string {
		n := around - 5 + g.IntN(8)
		return strings.Repeat(opener, n) + middle + strings.Repeat(closer, n)
	}
	switch g.IntN(12) {
	case 0:
		return list("local a# = #", "\n", 200) + " return a7"
	case 1:
		return "local " + list("a#", ",", 70) + "\nreturn function() return " + list("a#", " or ", 60) + " end"
	case 2:
		return "return select('#', " + list("#", ",", 247) + ")"
	case 3:
		return "return " + nest(g.pick("(", "( ", "(\n"), "1", ")", 198)
	case 4:
		return "return #" + nest("{", "", "}", 198)
	case 5:
		return nest(g.pick("do ", "if g1 then ", "for i = 1, 1 do "), "", " end", 198)
	case 6:
		return "return " + list("'#'", g.pick("..", "..\n"), 198)
	case 7:
		return list("g#", ",", 198) + " = 1 return g0"
	case 8:
		return "local t = {" + list("k# = #.5", ",", 128) + "} return t.k3 + 1e9, t.k5 < 77.25, t.none.x"
	case 9:
		return "local t = {" + list("#", ",", 100) + g.pick(", ...", ", [99] = 'x'", "") + "} return t[50], t[99], t[100], t[102]"
	case 10:
		return fmt.Sprintf("local function f(n) if n == 0 then return 'end' end return %s end return f(%d)",
			g.pick("select(-1, pcall(f, n - 1))", "(coroutine.wrap(f)(n - 1))", "setmetatable({}, {__index = function() return f(n - 1) end}).x"), 194+g.IntN(8))
	}
	return fmt.Sprintf("return select('#', %s, 1, %d))", g.pick("unpack({}", "string.byte(('x'):rep(9000)"), 7994+g.IntN(8))
}

// declare returns a new name of a type. It is in scope once it has been added to locals.
func (g *generator) declare(kind byte) string {
	if g.named++; g.oneIn(8) && kind != 'f' {
		return string(kind) + "0" // which may hide another
	}
	return fmt.Sprintf("%c%d", kind, g.named)
}

// local returns one whose type is among some, or "".
func (g *generator) local(kinds string) string {
	found := slices.DeleteFunc(slices.Clone(g.locals), func(name string) bool { return !strings.Contains(kinds, name[:1]) })
	if len(found) == 0 {
		return ""
	}
	return g.pick(found...)
}
