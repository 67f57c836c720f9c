// Package analyze says what takes the memory of a data set. Its own memory does not grow with the number of keys.
package analyze

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/slotd/slotd/clustertool/internal/printable"
)

const (
	// maxPrefixes bounds the prefixes that are counted at once. Beyond it the smaller half go to the rest.
	maxPrefixes  = 100_000
	maxNameBytes = 256

	noPrefix      = "(no prefix)"
	otherPrefixes = "(others)"
)

// Key is what is known of one key.
type Key struct {
	Database int
	Name     string
	Type     string
	Bytes    int64
	Expires  bool
}

// Options say how keys are grouped.
type Options struct {
	Separator string
	Depth     int // the most parts of a prefix
	Top       int // the length of each ranking
}

// Group is the sum of some keys.
type Group struct {
	Name          string `json:"name"`
	Keys          int64  `json:"keys"`
	Bytes         int64  `json:"bytes"`
	NoExpiryKeys  int64  `json:"keys_without_expiry"`
	NoExpiryBytes int64  `json:"bytes_without_expiry"`
}

func (g *Group) add(other Group) {
	g.Keys, g.Bytes = g.Keys+other.Keys, g.Bytes+other.Bytes
	g.NoExpiryKeys, g.NoExpiryBytes = g.NoExpiryKeys+other.NoExpiryKeys, g.NoExpiryBytes+other.NoExpiryBytes
}

// BigKey is a key in a ranking.
type BigKey struct {
	Key      string `json:"key"`
	Database int    `json:"database"`
	Type     string `json:"type"`
	Bytes    int64  `json:"bytes"`
	Expires  bool   `json:"expires"`
}

// Report is the result. Names are in quotes, with escapes, unless they are plain text.
type Report struct {
	Total     Group    `json:"total"`
	Prefixes  []Group  `json:"prefixes"`
	Types     []Group  `json:"types"`
	Databases []Group  `json:"databases"`
	Biggest   []BigKey `json:"biggest_keys"`
	NoExpiry  []BigKey `json:"biggest_keys_without_expiry"`
	Notes     []string `json:"notes"`
}

// Tally adds keys up. It is safe for concurrent use.
type Tally struct {
	options Options

	mu                         sync.Mutex
	total, rest                Group
	prefixes, types, databases groups
	biggest, noExpiry          []BigKey
}

type groups map[string]*Group

func (g groups) add(name string, sum Group) {
	if g[name] == nil {
		name = strings.Clone(name) // it may be a part of a long key
		g[name] = &Group{Name: name}
	}
	g[name].add(sum)
}

func (g groups) sorted() []Group {
	all := make([]Group, 0, len(g))
	for group := range maps.Values(g) {
		all = append(all, *group)
	}
	slices.SortFunc(all, func(a, b Group) int { return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), strings.Compare(a.Name, b.Name)) })
	return all
}

// NewTally returns an empty tally.
func NewTally(options Options) *Tally {
	return &Tally{options: options, prefixes: groups{}, types: groups{}, databases: groups{}, biggest: []BigKey{}, noExpiry: []BigKey{}}
}

// Add counts a key.
func (t *Tally) Add(key Key) {
	sum, prefix := Group{Keys: 1, Bytes: key.Bytes}, t.prefixOf(key.Name)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.biggest = t.rank(t.biggest, key); !key.Expires {
		sum.NoExpiryKeys, sum.NoExpiryBytes, t.noExpiry = 1, key.Bytes, t.rank(t.noExpiry, key)
	}
	t.total.add(sum)
	t.types.add(key.Type, sum)
	t.databases.add(strconv.Itoa(key.Database), sum)
	if t.prefixes.add(prefix, sum); len(t.prefixes) >= maxPrefixes {
		for _, small := range t.prefixes.sorted()[maxPrefixes/2:] {
			t.rest.add(small)
			delete(t.prefixes, small.Name)
		}
	}
}

func (t *Tally) rank(ranking []BigKey, key Key) []BigKey {
	if len(ranking) == t.options.Top && key.Bytes <= ranking[len(ranking)-1].Bytes {
		return ranking
	}
	big := BigKey{shorten(key.Name), key.Database, key.Type, key.Bytes, key.Expires}
	at, _ := slices.BinarySearchFunc(ranking, big, func(a, b BigKey) int { return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), -1) })
	ranking = slices.Insert(ranking, at, big)
	return ranking[:min(len(ranking), t.options.Top)]
}

func shorten(name string) string {
	if len(name) > maxNameBytes {
		return printable.Name(name[:maxNameBytes]) + "…"
	}
	return strings.Clone(printable.Name(name))
}

// prefixOf returns a pattern for the key's first parts, with a star for each that is an ID. It is empty for a key of one part.
func (t *Tally) prefixOf(name string) string {
	separator := t.options.Separator
	parts := strings.SplitN(name[:min(len(name), maxNameBytes)], separator, t.options.Depth+1)
	if len(parts) == 1 {
		return ""
	}
	parts[len(parts)-1] = "*"
	for i, part := range parts {
		if core := strings.Trim(part, "{}"); isID(core) {
			parts[i] = strings.Replace(part, core, "*", 1)
		}
	}
	for len(parts) > 2 && parts[len(parts)-2] == "*" {
		parts = parts[:len(parts)-1]
	}
	return strings.Join(parts, separator)
}

// isID recognises a number, an email address, and a long text with digits such as a UUID or a hash.
func isID(part string) bool {
	const longID = 8
	digits := 0
	for _, b := range []byte(part) {
		if '0' <= b && b <= '9' {
			digits++
		}
	}
	return digits > 0 && digits == len(part) || len(part) >= longID && digits > 2 || len(part) > 1 && strings.Contains(part[1:], "@")
}

// Report returns the sums so far. Its prefixes add up to the total.
func (t *Tally) Report() Report {
	t.mu.Lock()
	defer t.mu.Unlock()
	prefixes, rest := t.prefixes.sorted(), t.rest
	for _, small := range prefixes[min(len(prefixes), t.options.Top):] {
		rest.add(small)
	}
	prefixes = prefixes[:min(len(prefixes), t.options.Top)]
	for i, prefix := range prefixes {
		if prefixes[i].Name = noPrefix; prefix.Name != "" {
			prefixes[i].Name = printable.Name(prefix.Name)
		}
	}
	if rest.Name = otherPrefixes; rest.Keys > 0 {
		prefixes = append(prefixes, rest)
	}
	r := Report{t.total, prefixes, t.types.sorted(), t.databases.sorted(), slices.Clone(t.biggest), slices.Clone(t.noExpiry), []string{}}
	if r.Total.Name = "total"; t.rest.Keys > 0 {
		r.Notes = append(r.Notes, "There are too many prefixes to count them all, so some keys of those listed may be among the others: try a lower --depth.")
	}
	return r
}
