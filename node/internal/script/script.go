package script

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/compiler"
	"github.com/slotd/slotd/internal/resp"
)

// Flags are what a shebang line or a function declares.
type Flags uint8

// The flags, in the order of FlagNames.
const (
	NoWrites Flags = 1 << iota
	AllowOOM
	AllowStale
	NoCluster
	AllowCrossSlotKeys
	// Undeclared marks a script without a shebang line.
	Undeclared
)

// FlagNames has the name of each flag that can be declared, by its bit.
var FlagNames = [...]string{"no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"}

// parseFlag returns zero for a name that is not a flag's.
func parseFlag(name string) Flags {
	for bit, known := range FlagNames {
		if name == known {
			return 1 << bit
		}
	}
	return 0
}

// Script is a compiled script of EVAL. It is immutable.
type Script struct {
	SHA, Source string
	Flags       Flags

	chunk          *lua.Chunk
	onlyReadsLists bool
}

// shaOfString hashes in pieces, so that a long text is not copied.
func shaOfString(text string) string {
	hash := sha1.New()
	var piece [512]byte
	for text != "" {
		n := copy(piece[:], text)
		hash.Write(piece[:n])
		text = text[n:]
	}
	return hex.EncodeToString(hash.Sum(piece[:0]))
}

// Compile compiles a script, and says what its text shows of its behaviour.
func Compile(source []byte) (*Script, *compiler.Survey, error) {
	flags, err := ShebangFlags(source)
	if err != nil {
		return nil, nil, err
	}
	s, survey := &Script{Source: string(source), Flags: flags}, new(compiler.Survey)
	if s.chunk, err = lua.Compile(withoutShebang(s.Source), "@user_script", compiler.Options{Survey: survey}); err != nil {
		return nil, nil, fmt.Errorf("Error compiling script (new function): %w", err)
	}
	s.SHA, s.onlyReadsLists = shaOfString(s.Source), !survey.Escapes("KEYS", "") && !survey.Escapes("ARGV", "")
	return s, survey, nil
}

// Bytes returns roughly the memory that the script takes.
func (s *Script) Bytes() int { return len(s.Source) + s.chunk.Bytes }

// withoutShebang keeps the line's end, and so the numbers of the lines.
func withoutShebang(source string) string {
	if strings.HasPrefix(source, "#!") {
		return source[strings.IndexByte(source, '\n'):]
	}
	return source
}

// ShebangFlags returns the flags that a script declares.
func ShebangFlags(source []byte) (flags Flags, _ error) {
	if !bytes.HasPrefix(source, []byte("#!")) {
		return Undeclared, nil
	}
	line, _, ended := bytes.Cut(source, []byte("\n"))
	if !ended {
		return 0, Error("ERR Invalid script shebang")
	}
	words, ok := resp.SplitWords(line, nil)
	switch {
	case !ok:
		return 0, Error("ERR Invalid engine in script shebang")
	case string(words[0]) != "#!lua":
		return 0, fmt.Errorf("Unexpected engine in script shebang: %s", words[0])
	}
	for _, word := range words[1:] {
		names, ok := strings.CutPrefix(string(word), "flags=")
		if !ok {
			return 0, fmt.Errorf("Unknown lua shebang option: %s", word)
		}
		for name := range strings.SplitSeq(names, ",") {
			if parseFlag(name) == 0 && names != "" {
				return 0, fmt.Errorf("Unexpected flag in script shebang: %s", name)
			}
			flags |= parseFlag(name)
		}
	}
	return flags, nil
}
