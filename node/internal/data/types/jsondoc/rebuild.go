package jsondoc

import (
	"fmt"
	"unicode/utf8"

	"github.com/slotd/slotd/node/internal/data/types"
)

const (
	pieceElements = 1024
	// maxRebuiltPathBytes is the longest path below which a value is rebuilt in pieces, as each of them repeats it.
	maxRebuiltPathBytes = 4 << 10
)

// Rebuild sets a large value empty, and then fills it.
func (c *codec) Rebuild(w types.CommandWriter, v types.Value) { c.set(w, []byte("$"), Root(v)) }

func inPieces(path []byte, v Value) bool {
	return v.node != nil && v.Size() > pieceBytes && len(path) <= maxRebuiltPathBytes
}

func emptyText(t Type) []byte {
	return []byte(map[Type]string{String: `""`, Array: "[]", Object: "{}"}[t])
}

func (c *codec) set(w types.CommandWriter, path []byte, v Value) {
	if !inPieces(path, v) {
		w.Command("JSON.SET", path, c.text(v))
		return
	}
	w.Command("JSON.SET", path, emptyText(v.Type()))
	c.fill(w, path, v)
}

func (c *codec) fill(w types.CommandWriter, path []byte, v Value) {
	switch v.Type() {
	case Array:
		c.fillArray(w, path, v)
	case Object:
		var below []byte
		for name, member := range v.Members() {
			below = appendNameStep(append(below[:0], path...), name)
			c.set(w, below, member)
		}
	default:
		var quoted []byte
		for rest := v.Bytes(); len(rest) > 0; {
			end := min(len(rest), pieceBytes)
			for end < len(rest) && !utf8.RuneStart(rest[end]) {
				end--
			}
			quoted, rest = appendQuoted(quoted[:0], rest[:end]), rest[end:]
			w.Command("JSON.STRAPPEND", path, quoted)
		}
	}
}

// appendNameStep escapes only what RedisJSON's paths can.
func appendNameStep(path, name []byte) []byte {
	path = append(path, `["`...)
	for _, b := range name {
		if b == '"' || b == '\\' {
			path = append(path, '\\')
		}
		path = append(path, b)
	}
	return append(path, `"]`...)
}

func (c *codec) fillArray(w types.CommandWriter, path []byte, v Value) {
	var texts []byte
	args, index := [][]byte{path}, 0
	flush := func() {
		if len(args) > 1 {
			w.Command("JSON.ARRAPPEND", args...)
		}
		args, texts = args[:1], texts[:0]
	}
	for element := range v.Elements() {
		if inPieces(path, element) {
			args = append(args, emptyText(element.Type()))
			flush()
			c.fill(w, fmt.Appendf(nil, "%s[%d]", path, index), element)
		} else {
			start := len(texts)
			texts = element.AppendText(texts)
			if args = append(args, texts[start:]); len(args) > pieceElements || len(texts) >= pieceBytes {
				flush()
			}
		}
		index++
	}
	flush()
}
