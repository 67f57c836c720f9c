// Package sweep makes the requests that measure every data command. cases.txt has the
// commands, and each is run on every size and kind of the data that it names.
package sweep

import (
	_ "embed"
	"slices"
	"strings"
)

//go:embed cases.txt
var casesText string

// Size is how much each key holds, and over how many keys a batch is spread.
type Size struct {
	Name                  string
	Elements, StringBytes int
	Keys                  int
}

// The sizes fall into the different encodings: Redis's listpacks, slotd's indexed form, and large objects.
var sizes = [...]Size{
	{Name: "small", Elements: 16, StringBytes: 16, Keys: 256},
	{Name: "medium", Elements: 400, StringBytes: 4 << 10, Keys: 12},
	{Name: "large", Elements: 10_000, StringBytes: 1 << 20, Keys: 1},
}

// Case is a line of cases.txt, on one size and kind of data.
type Case struct {
	Line     string
	Group    string // the heading above the line
	Size     Size
	Integers bool // members, values and scores are integers, and not text and fractions

	words    []string
	once     bool
	fixtures []string
}

// Cases returns every case.
func Cases() (cases []Case) {
	group := ""
	for line := range strings.Lines(casesText) {
		line = strings.TrimSpace(line)
		if heading, isComment := strings.CutPrefix(line, "# "); isComment || line == "" {
			group = heading
			continue
		}
		c := Case{Group: group}
		c.Line, c.once = strings.CutPrefix(line, "once ")
		c.words = strings.Fields(c.Line)
		sized, flavored := false, false
		for _, word := range c.words {
			name := strings.TrimPrefix(strings.TrimPrefix(word, "$"), "dump:")
			if f, found := fixtureNamed(name); found && word[0] == '$' && !slices.Contains(c.fixtures, name) {
				c.fixtures = append(c.fixtures, name)
				sized, flavored = sized || f.sized, flavored || f.flavored
			}
		}
		for _, c.Size = range sizes {
			if c.Integers = false; sized || c.Size == sizes[0] {
				cases = append(cases, c)
			}
			if c.Integers = true; flavored {
				cases = append(cases, c)
			}
		}
	}
	return cases
}

// Name tells the case from all others.
func (c Case) Name() string {
	name := "`" + strings.ReplaceAll(c.Line, "$", "") + "`, " + c.Size.Name
	if c.Integers {
		name += ", integers"
	}
	return name
}

// Command returns the command's name, and its first argument, in lower case.
func (c Case) Command() (name, first string) {
	return strings.ToLower(c.words[0]), strings.ToLower(c.words[1])
}

// MaxBatch returns the most requests that may follow one SetUp. They take no more
// than half of any key's elements, so none finds its key empty.
func (c Case) MaxBatch() int {
	const most = 1024
	if c.once {
		return c.Size.Keys
	}
	return min(most, c.Size.Keys*c.Size.Elements/4)
}

// DumpedKey returns the key whose payload Request needs, or "".
func (c Case) DumpedKey() string {
	for _, word := range c.words {
		if name, found := strings.CutPrefix(word, "$dump:"); found {
			return keyName(name, 0)
		}
	}
	return ""
}
