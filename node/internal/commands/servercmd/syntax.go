package servercmd

import (
	_ "embed"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

//go:embed syntax.txt
var syntaxFile string

var usages = sync.OnceValue(func() map[string]string {
	byName := map[string]string{}
	for line := range strings.Lines(syntaxFile) {
		if names, usage, found := strings.Cut(line, " = "); found {
			for name := range strings.FieldsSeq(names) {
				byName[name] = usage
			}
		}
	}
	return byName
})

// typeNames gives the type of an argument by its name. Any other is a string.
var typeNames = map[string]string{
	"key": "key key1 key2 newkey source destination",
	"integer": "count seconds milliseconds numkeys numfields numids numreplicas numlocal db port offset start stop end index " +
		"rank length limit cursor slot first last bit decrement frequency capacity expansion protocol",
	"double":    "score weight longitude latitude radius width height rate",
	"unix-time": "unix-time-seconds unix-time-milliseconds",
	"pattern":   "pattern",
}

// argument is a node of the tree that COMMAND DOCS gives, and from which redis-cli makes its hints.
type argument struct {
	name, kind, token  string
	optional, multiple bool
	parts              []argument // of a block or a oneof
}

var syntaxWords = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[][()]|[^][()\s]+`) })

func argumentsOf(cmd *engine.Spec) []argument {
	usage := strings.NewReplacer("<", "", ">", "").Replace(cmd.Usage + usages()[cmd.FullName()])
	words := syntaxParser(syntaxWords().FindAllString(usage, -1))
	arguments, _ := words.choice()
	return arguments
}

// syntaxParser is the words that are left.
type syntaxParser []string

// choice reads up to and including a closing bracket, and reports whether "..." has come before it.
func (p *syntaxParser) choice() (sequence []argument, repeats bool) {
	var alternatives []argument
	for open := true; open && len(*p) > 0; {
		word := (*p)[0]
		switch *p = (*p)[1:]; word {
		case "]", ")":
			open = false
		case "...":
			repeats = true
		case "|":
			alternatives, sequence = append(alternatives, together(sequence)), nil
		case "[", "(":
			inner, more := p.choice()
			sequence = appendGroup(sequence, inner, word == "[", more)
		default:
			sequence = append(sequence, parseWord(word))
		}
	}
	if alternatives != nil {
		sequence = []argument{oneOf(append(alternatives, together(sequence)))}
	}
	return sequence, repeats
}

// appendGroup makes one argument of "a b [a b ...]".
func appendGroup(sequence, inner []argument, optional, repeats bool) []argument {
	if before := len(sequence) - len(inner); repeats && before >= 0 && reflect.DeepEqual(sequence[before:], inner) {
		sequence, optional = sequence[:before], false
	}
	group := together(inner)
	group.optional, group.multiple = group.optional || optional, group.multiple || repeats
	return append(sequence, group)
}

func together(sequence []argument) argument {
	if len(sequence) == 1 {
		return sequence[0]
	}
	first, rest := sequence[0], sequence[1:]
	if first.kind != "pure-token" || first.optional {
		return argument{name: first.name + "-block", kind: "block", parts: sequence}
	}
	if len(rest) == 1 && rest[0].token == "" && !rest[0].optional && !rest[0].multiple {
		rest[0].token = first.token
		return rest[0]
	}
	return argument{name: first.name, kind: "block", token: first.token, parts: rest}
}

func oneOf(parts []argument) argument {
	return argument{name: parts[0].name + "-choice", kind: "oneof", parts: parts}
}

func parseWord(word string) argument {
	if strings.Contains(word, "|") {
		var parts []argument
		for part := range strings.SplitSeq(word, "|") {
			parts = append(parts, parseWord(part))
		}
		return oneOf(parts)
	}
	if word == strings.ToUpper(word) {
		return argument{name: strings.ToLower(word), kind: "pure-token", token: word}
	}
	for kind, names := range typeNames {
		if slices.Contains(strings.Fields(names), word) {
			return argument{name: word, kind: kind}
		}
	}
	return argument{name: word, kind: "string"}
}

// argumentWriter writes a command's arguments. Its keys take the key specifications in turn.
type argumentWriter struct {
	*resp.Writer
	keySpecs, keysWritten int
}

func (w *argumentWriter) writeAll(arguments []argument) {
	w.Array(len(arguments))
	for _, a := range arguments {
		w.write(a)
	}
}

func (w *argumentWriter) write(a argument) {
	start, fields := w.Len(), 0
	field := func(name string) *resp.Writer {
		fields++
		w.BulkString(name)
		return w.Writer
	}
	if a.kind == "key" && w.keySpecs == 0 {
		a.kind = "string"
	}
	field("name").BulkString(a.name)
	field("type").BulkString(a.kind)
	if a.parts == nil {
		field("display_text").BulkString(a.name)
	}
	if a.kind == "key" {
		field("key_spec_index").Int(min(w.keysWritten, w.keySpecs-1))
		w.keysWritten++
	}
	if a.token != "" {
		field("token").BulkString(a.token)
	}
	if flags := a.flags(); flags != nil {
		writeNames(field("flags"), "", flags)
	}
	if a.parts != nil {
		field("arguments")
		w.writeAll(a.parts)
	}
	w.MapAt(start, fields)
}

func (a argument) flags() (flags []string) {
	if a.optional {
		flags = append(flags, "optional")
	}
	if a.multiple {
		flags = append(flags, "multiple")
	}
	if a.multiple && a.token != "" {
		flags = append(flags, "multiple_token")
	}
	return flags
}
