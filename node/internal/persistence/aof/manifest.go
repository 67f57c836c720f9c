package aof

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/textfile"
)

const maxManifestBytes = 1 << 20

// The role of a part, as the manifest spells it.
const (
	roleBase        = "b"
	roleIncremental = "i"
	roleHistory     = "h" // replaced by a rewrite, and yet to be removed
)

// A part is one file of the AOF.
type part struct {
	name string
	seq  int64
	role string
}

// A manifest lists the parts: at most one base, and incremental files in order.
type manifest []part

func (m manifest) withRole(role string) manifest {
	return slices.DeleteFunc(slices.Clone(m), func(p part) bool { return p.role != role })
}

// live returns the parts that hold data, in the order in which they are loaded.
func (m manifest) live() manifest {
	return append(m.withRole(roleBase), m.withRole(roleIncremental)...)
}

func (m manifest) lastSeq(role string) (seq int64) {
	for _, p := range m.withRole(role) {
		seq = p.seq
	}
	return seq
}

func (m manifest) names(name string) bool {
	return slices.ContainsFunc(m, func(p part) bool { return p.name == name })
}

func (m manifest) String() string {
	var text strings.Builder
	for _, p := range m {
		fmt.Fprintf(&text, "file %s seq %d type %s\n", quoteIfNeeded(p.name), p.seq, p.role)
	}
	return text.String()
}

func quoteIfNeeded(name string) string {
	var escaped strings.Builder
	for _, c := range []byte(name) {
		if c < ' ' || c > '~' || c == '"' || c == '\'' || c == '\\' {
			fmt.Fprintf(&escaped, `\x%02x`, c)
		} else {
			escaped.WriteByte(c)
		}
	}
	if escaped.Len() == len(name) && !strings.Contains(name, " ") {
		return name
	}
	return `"` + escaped.String() + `"`
}

func parseManifest(data []byte) (manifest, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var m manifest
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		p, err := parsePart(line)
		if err == nil {
			err = m.admit(p)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		m = append(m, p)
	}
	if len(m.live()) == 0 {
		return nil, errors.New("it lists no files")
	}
	return m, nil
}

// parsePart ignores keys that it does not know, which later versions may add.
func parsePart(line string) (p part, err error) {
	words, ok := resp.SplitWords([]byte(line), nil)
	if !ok || len(words)%2 != 0 {
		return p, errors.New("expected pairs of keys and values")
	}
	for pair := range slices.Chunk(words, 2) {
		switch value := string(pair[1]); strings.ToLower(string(pair[0])) {
		case "file":
			p.name = value
		case "seq":
			p.seq, err = strconv.ParseInt(value, 10, 62)
		case "type":
			p.role = value
		}
	}
	switch {
	case p.name != filepath.Base(p.name) || !filepath.IsLocal(p.name) || p.name == ".":
		return p, fmt.Errorf("file %q is not a plain file name", p.name)
	case err != nil || p.seq <= 0:
		return p, errors.New("seq must be a positive number")
	case p.role != roleBase && p.role != roleIncremental && p.role != roleHistory:
		return p, fmt.Errorf("type %q is not b, i or h", p.role)
	}
	return p, nil
}

func (m manifest) admit(p part) error {
	switch {
	case m.names(p.name):
		return fmt.Errorf("file %q is listed twice", p.name)
	case p.role == roleBase && m.lastSeq(roleBase) != 0:
		return errors.New("there is a second base file")
	case p.role == roleIncremental && p.seq <= m.lastSeq(roleIncremental):
		return errors.New("the incremental files are out of order")
	}
	return nil
}
