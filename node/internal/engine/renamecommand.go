package engine

import (
	"fmt"
	"strings"
)

// renames maps each name, in lower case, whose meaning rename-command has changed
// to the name in the table, or to nil. Only what clients and scripts send is
// translated, so the journal, the logs and ACL rules have the table's names.
type renames struct {
	meanings map[string][]byte
	longest  int
}

// renameCommands applies the rename-command lines of the settings.
func (e *Engine) renameCommands() error {
	r := &renames{meanings: map[string][]byte{}}
	meaning := func(name string) []byte {
		if meant, changed := r.meanings[name]; changed || e.Table.Find([]byte(name)) == nil {
			return meant
		}
		return []byte(name)
	}
	for _, line := range e.Config.Get().Renames {
		from, to := string(appendLower(nil, []byte(line.From))), string(appendLower(nil, []byte(line.To)))
		meant := meaning(from)
		if meant == nil {
			return fmt.Errorf("%s: rename-command: there is no command %.80q", line.Place, line.From)
		}
		if r.meanings[from] = nil; meaning(to) != nil {
			return fmt.Errorf("%s: rename-command: the new name of %s is taken", line.Place, strings.ToUpper(string(meant)))
		}
		if to != "" {
			r.meanings[to] = meant
		}
		r.longest, e.renames = max(r.longest, len(from), len(to)), r
	}
	return nil
}

// TableName returns the name in the table of what a client or a script calls a
// command, which is nil if rename-command has taken that name away.
func (e *Engine) TableName(name []byte) []byte {
	if r := e.renames; r != nil && len(name) <= r.longest {
		var lowered [64]byte
		if meant, changed := r.meanings[string(appendLower(lowered[:0], name))]; changed {
			return meant
		}
	}
	return name
}

// translate gives a request the name that the table has, and reports whether there may be one.
func (e *Engine) translate(client *Client, r *request) bool {
	if client.Replay || len(r.args) == 0 {
		return true
	}
	name := e.TableName(r.args[0])
	if name != nil && !sameSlice(name, r.args[0]) {
		r.args[0], r.renamed = name, true
	}
	return name != nil
}

func appendLower(dst, text []byte) []byte {
	for _, b := range text {
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		dst = append(dst, b)
	}
	return dst
}
