package servercmd_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func fieldOf(pairs resp.Value, name string) resp.Value {
	for i := 0; i+1 < len(pairs.Elements); i += 2 {
		if pairs.Elements[i].Text == name {
			return pairs.Elements[i+1]
		}
	}
	return resp.Value{}
}

// fewestWords returns how many words the shortest form of an argument has.
func fewestWords(argument resp.Value) (words int) {
	if strings.Contains(fieldOf(argument, "flags").String(), "optional") {
		return 0
	}
	kind := fieldOf(argument, "type").Text
	for i, part := range fieldOf(argument, "arguments").Elements {
		if n := fewestWords(part); kind == "block" {
			words += n
		} else if i == 0 || n < words {
			words = n
		}
	}
	if kind != "block" && kind != "oneof" && kind != "pure-token" {
		words++
	}
	return words + min(len(fieldOf(argument, "token").Text), 1)
}

func TestDocumentedArgumentsAgreeWithArity(t *testing.T) {
	// Redis's arity for these is looser or stricter than their syntax.
	const loose = " hotkeys|start geosearch geosearchstore client|kill "
	n := nodetest.Start(t)
	conn := n.Dial()
	for cmd := range n.Engine.Table.All() {
		name := cmd.FullName()
		if cmd.Handler == nil || name == "pubsublink" || strings.Contains(loose, " "+name+" ") {
			continue
		}
		words := 1 + strings.Count(name, "|")
		for _, argument := range fieldOf(conn.Do("COMMAND", "DOCS", name).Elements[1], "arguments").Elements {
			words += fewestWords(argument)
		}
		if words != max(cmd.Arity, -cmd.Arity) && len(cmd.Subcommands) == 0 {
			t.Errorf("%s needs %d words by its arguments, and has arity %d", name, words, cmd.Arity)
		}
	}
}
