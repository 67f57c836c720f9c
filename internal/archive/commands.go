package archive

import (
	"bytes"
	"slices"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/resp"
)

// Commands says where the commands that may be in a journal have their keys, as a
// node has told. Names are in lower case, and a subcommand's is as "xgroup|create".
type Commands map[string]Command

// Command is one of them.
type Command struct {
	Keys []KeySpec `json:"keys,omitempty"`
	// Cache says that it changes only what a value has cached, as PFCOUNT does.
	Cache bool `json:"cache,omitempty"`
}

// KeySpec is a key specification of COMMAND.
type KeySpec struct {
	// Index is where the search begins, from the end if it is negative. With a Keyword, the keys follow each one found.
	Index   int    `json:"index"`
	Keyword string `json:"keyword,omitempty"`
	// With Counted, a count is at CountAt and the keys at First, both from where they begin.
	Counted bool `json:"counted,omitempty"`
	CountAt int  `json:"count_at,omitempty"`
	First   int  `json:"first,omitempty"`
	Last    int  `json:"last,omitempty"`
	Step    int  `json:"step,omitempty"`
	Limit   int  `json:"limit,omitempty"`
}

// ParseCommands reads the reply to COMMAND, in RESP2.
func ParseCommands(reply resp.Value) Commands {
	commands := Commands{}
	commands.add(reply.Elements)
	return commands
}

func (c Commands) add(rows []resp.Value) {
	const name, flags, keySpecs, subcommands = 0, 2, 8, 9
	for _, row := range rows {
		if len(row.Elements) <= subcommands {
			continue
		}
		command, changes := Command{Cache: !has(row.Elements[flags], "write")}, false
		for _, spec := range row.Elements[keySpecs].Elements {
			changes = changes || has(field(spec, "flags"), "RW")
			command.Keys = append(command.Keys, parseKeySpec(spec))
		}
		if changes || !command.Cache {
			c[row.Elements[name].Text] = command
		}
		c.add(row.Elements[subcommands].Elements)
	}
}

func has(list resp.Value, word string) bool {
	return slices.ContainsFunc(list.Elements, func(v resp.Value) bool { return v.Text == word })
}

func field(pairs resp.Value, name string) resp.Value {
	for pair := range slices.Chunk(pairs.Elements, 2) {
		if pair[0].Text == name {
			return pair[len(pair)-1]
		}
	}
	return resp.Value{}
}

func parseKeySpec(spec resp.Value) KeySpec {
	begin, find := field(spec, "begin_search"), field(spec, "find_keys")
	if field(begin, "type").Text == "unknown" { // SORT's keys, of which a journal has only the destination
		return KeySpec{Index: 2, Keyword: "STORE"}
	}
	number := func(step resp.Value, name string) int { return int(field(field(step, "spec"), name).Int) }
	return KeySpec{
		Index: number(begin, "index") + number(begin, "startfrom"), Keyword: field(field(begin, "spec"), "keyword").Text,
		Counted: field(find, "type").Text == "keynum", CountAt: number(find, "keynumidx"), First: number(find, "firstkey"),
		Last: number(find, "lastkey"), Step: number(find, "keystep"), Limit: number(find, "limit"),
	}
}

// Find returns the command that args run.
func (c Commands) Find(args [][]byte) (Command, bool) {
	var scratch [64]byte
	name := appendLower(scratch[:0], args[0])
	command, found := c[string(name)]
	if !found && len(args) > 1 {
		command, found = c[string(appendLower(append(name, '|'), args[1]))]
	}
	return command, found
}

func appendLower(dst, word []byte) []byte {
	for _, char := range word {
		if 'A' <= char && char <= 'Z' {
			char += 'a' - 'A'
		}
		dst = append(dst, char)
	}
	return dst
}

// AppendKeys appends the keys among args.
func (c Command) AppendKeys(keys, args [][]byte) [][]byte {
	for _, spec := range c.Keys {
		if spec.Keyword == "" {
			keys = spec.appendFrom(spec.Index, keys, args)
			continue
		}
		from, to := spec.Index, len(args)
		if from < 0 {
			from, to = 1, len(args)+spec.Index+1
		}
		for i := from; i < to; i++ {
			if bytes.EqualFold(args[i], []byte(spec.Keyword)) {
				keys = spec.appendFrom(i+1, keys, args)
			}
		}
	}
	return keys
}

func (s KeySpec) appendFrom(first int, keys, args [][]byte) [][]byte {
	last, step := first+s.Last, max(s.Step, 1)
	switch {
	case s.Counted && first+s.CountAt > 0 && first+s.CountAt < len(args):
		count, _ := number.ParseInt(args[first+s.CountAt])
		first += s.First
		last = first + (int(min(count, int64(len(args))))-1)*step
	case s.Limit > 1:
		last += (len(args) - first) / s.Limit
	case s.Last < 0:
		last = len(args) + s.Last
	}
	for i := first; i > 0 && i <= last && i < len(args); i += step {
		keys = append(keys, args[i])
	}
	return keys
}
