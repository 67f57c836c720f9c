// Package workload generates seeded random commands from the grammar in the
// folder of that name. A rule is "name = alternatives", continued on indented
// lines, each of which is another alternative:
//
//	a | 3: b      either, b three times as often
//	[ a ]         half of the time
//	( a )*2..5    two to five times
//	#( a )*1..3   the same, after the number of times
//	~( a )        a with one mistake in it
//	<rule>        the rule
//	<=rule>       what the rule gave last
//	a ; b         two commands
//	m{0..9}       a word with a random integer in it
//	{next}        a counter that rises with each use; {recent} is a value that it had lately
//	"x"*{1..9}    a string in Go's syntax, repeated
package workload

import (
	"embed"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

//go:embed grammar/*.txt
var grammarFiles embed.FS

// separator stands between commands in a run of words. No argument equals it.
const separator = "\x00;"

var placeholder = regexp.MustCompile(`\{(next|recent|-?\d+\.\.-?\d+)\}`)

// Generator produces the same commands whenever it has the same seed.
type Generator struct {
	rules   map[string]*choice
	random  *rand.Rand
	last    map[string][]string
	counter int
}

// New returns a generator.
func New(seed uint64) (*Generator, error) {
	rules, err := parseGrammar(grammarFiles)
	if err != nil {
		return nil, fmt.Errorf("workload grammar: %w", err)
	}
	return &Generator{rules: rules, random: rand.New(rand.NewPCG(seed, 0)), last: map[string][]string{}}, nil
}

// Next expands a rule into one command or a few. They leave no transaction open.
func (g *Generator) Next(rule string) [][]string {
	commands := [][]string{nil}
	for _, word := range g.choose(g.rules[rule]) {
		if word == separator {
			commands = append(commands, nil)
		} else {
			commands[len(commands)-1] = append(commands[len(commands)-1], word)
		}
	}
	return commands
}

func (g *Generator) choose(c *choice) (words []string) {
	ticket := g.random.IntN(c.totalWeight)
	for _, a := range c.alternatives {
		if ticket -= a.weight; ticket < 0 {
			for _, t := range a.terms {
				words = append(words, g.expand(t)...)
			}
			break
		}
	}
	return words
}

func (g *Generator) expand(t term) (words []string) {
	switch t.kind {
	case literal:
		return []string{g.fill(t.text)}
	case reference:
		g.last[t.text] = g.choose(g.rules[t.text])
		return g.last[t.text]
	case backReference:
		return g.last[t.text]
	case garbled:
		return g.garble(g.choose(t.inner))
	case repeated, counted:
	}
	count := g.between(t.least, t.most)
	if t.kind == counted {
		words = append(words, strconv.Itoa(count))
	}
	for range count {
		words = append(words, g.choose(t.inner)...)
	}
	return words
}

func (g *Generator) fill(word string) string {
	word = placeholder.ReplaceAllStringFunc(word, func(p string) string {
		switch p {
		case "{next}":
			g.counter++
			return strconv.Itoa(g.counter)
		case "{recent}":
			return strconv.Itoa(max(g.counter-g.random.IntN(40), 0))
		}
		return strconv.Itoa(g.between(parseRange(strings.Trim(p, "{}"))))
	})
	if word[0] == '"' {
		word, _, _ = wire.CutQuoted(word) // the parser has checked the quoting
	}
	return word
}

// garble makes one of the mistakes that programs make in the arguments of a command.
func (g *Generator) garble(words []string) []string {
	if len(words) == 1 {
		return append(words, g.choose(g.rules["junk"])...)
	}
	i, j := g.between(1, len(words)-1), g.between(1, len(words)-1)
	switch g.random.IntN(7) {
	case 0:
		return slices.Delete(words, i, i+1)
	case 1:
		return words[:i]
	case 2:
		return slices.Insert(words, i+1, words[j])
	case 3:
		words[i], words[j] = words[j], words[i]
		return words
	case 4:
		return append(words, g.choose(g.rules["junk"])...)
	}
	return slices.Replace(words, i, i+1, g.choose(g.rules["junk"])...)
}

func (g *Generator) between(least, most int) int { return least + g.random.IntN(most-least+1) }
