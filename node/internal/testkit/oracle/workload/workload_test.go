package workload

import (
	"reflect"
	"strings"
	"testing"
	"testing/fstest"
)

func TestTheSeedDecidesTheCommands(t *testing.T) {
	generate := func(seed uint64) (commands [][]string) {
		g, err := New(seed)
		if err != nil {
			t.Fatal(err)
		}
		for range 500 {
			commands = append(commands, g.Next("comparable")...)
		}
		return commands
	}
	if !reflect.DeepEqual(generate(1), generate(1)) {
		t.Error("one seed gave two sequences")
	}
	if reflect.DeepEqual(generate(1), generate(2)) {
		t.Error("two seeds gave one sequence")
	}
}

func TestGrammarMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"a = <b>\n":      "<b> is not defined",
		"a = ( x ]\n":    "brackets do not match",
		"a = [ x\n":      "brackets do not match",
		"a = x\na = y\n": "defined twice",
		`a = "\q"`:       "badly quoted",
	} {
		_, err := parseGrammar(fstest.MapFS{"grammar/g.txt": {Data: []byte(text)}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
