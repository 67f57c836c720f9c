package script

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/script/dialect"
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

	chunk          *dialect.Chunk
	onlyReadsLists bool
}

// SHA returns the name of the script with a source.
func SHA(source []byte) string {
	sum := sha1.Sum(source)
	return hex.EncodeToString(sum[:])
}

// Compile compiles a script.
func Compile(source []byte) (*Script, error) {
	flags, err := ShebangFlags(source)
	if err != nil {
		return nil, err
	}
	s := &Script{SHA: SHA(source), Source: string(source), Flags: flags}
	if s.chunk, err = dialect.Compile(withoutShebang(s.Source), "@user_script", "KEYS", "ARGV", "redis.call", "redis.pcall"); err != nil {
		return nil, fmt.Errorf("Error compiling script (new function): %w", err)
	}
	s.onlyReadsLists = s.chunk.Uses.OnlyReads("KEYS") && s.chunk.Uses.OnlyReads("ARGV")
	return s, nil
}

// Uses says what the script's text shows of its behaviour.
func (s *Script) Uses() *dialect.Uses { return &s.chunk.Uses }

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
