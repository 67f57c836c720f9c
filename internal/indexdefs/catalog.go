// Package indexdefs holds the definitions of search indexes and their aliases,
// as nodes store and exchange them.
//
// Each name has one entry with a version, and a merge keeps the later entry. So
// catalogs agree once they have all met, in any order. A dropped name keeps an
// entry without words, or a node that was away would bring it back.
package indexdefs

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/slotd/slotd/internal/resp"
)

const (
	// AuxField is the auxiliary field of an RDB file that holds the catalog.
	AuxField = "slotd-indexes"
	// MergeCommand is the command of a journal whose argument is entries to merge.
	MergeCommand = "FT._MERGE"
	// maxDropped is how many dropped names are remembered.
	maxDropped = 10_000
)

// Entry is an index or an alias, or the note that a name has been dropped.
type Entry struct {
	Name    string
	Alias   bool
	Version int64
	// Words are the arguments of FT.CREATE after the name, or an alias's index.
	Words []string
}

// Dropped reports whether the name is no longer in use.
func (e Entry) Dropped() bool { return len(e.Words) == 0 }

func (e Entry) key() key { return key{e.Name, e.Alias} }

func (e Entry) compare(other Entry) int {
	return cmp.Or(cmp.Compare(e.Version, other.Version), slices.Compare(e.Words, other.Words))
}

type key struct {
	name  string
	alias bool
}

// Catalog is an immutable set of entries. The zero Catalog is empty.
type Catalog struct {
	byName map[key]Entry
	sorted []Entry
	digest uint64
}

// Entries returns the indexes and then the aliases, by name, with those that have been dropped.
func (c Catalog) Entries() []Entry { return c.sorted }

// InUse returns the entries that have not been dropped.
func (c Catalog) InUse() []Entry { return slices.DeleteFunc(slices.Clone(c.sorted), Entry.Dropped) }

// IsEmpty reports whether there is no entry at all.
func (c Catalog) IsEmpty() bool { return len(c.sorted) == 0 }

// Digest is the same for catalogs with the same entries.
func (c Catalog) Digest() uint64 { return c.digest }

// Index returns the index with a name.
func (c Catalog) Index(name string) (_ Entry, found bool) {
	e := c.byName[key{name, false}]
	return e, !e.Dropped()
}

// Resolve returns the index with a name or, failing that, with an alias.
func (c Catalog) Resolve(name string) (_ Entry, found bool) {
	if e, found := c.Index(name); found {
		return e, true
	}
	if alias := c.byName[key{name, true}]; !alias.Dropped() {
		return c.Index(alias.Words[0])
	}
	return Entry{}, false
}

// Aliases returns the aliases of an index.
func (c Catalog) Aliases(index string) (names []string) {
	for _, e := range c.sorted {
		if e.Alias && !e.Dropped() && e.Words[0] == index {
			names = append(names, e.Name)
		}
	}
	return names
}

// NextVersion returns a version that is later than all in the catalog, and no earlier than a time.
func (c Catalog) NextVersion(nowMillis int64) int64 {
	for _, e := range c.sorted {
		nowMillis = max(nowMillis, e.Version+1)
	}
	return nowMillis
}

// News returns those of some entries that are later than the catalog's.
func (c Catalog) News(entries []Entry) []Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
		known, found := c.byName[e.key()]
		return found && e.compare(known) <= 0
	})
}

// Merge returns the catalog with the later entry for each name.
func (c Catalog) Merge(entries []Entry) Catalog {
	if entries = c.News(entries); len(entries) == 0 {
		return c
	}
	byName := make(map[key]Entry, len(c.byName)+len(entries))
	maps.Copy(byName, c.byName)
	for _, e := range entries {
		if known, found := byName[e.key()]; !found || e.compare(known) > 0 {
			byName[e.key()] = e
		}
	}
	sorted := slices.SortedFunc(maps.Values(byName), func(a, b Entry) int {
		return cmp.Or(-strings.Compare(kindOf(a), kindOf(b)), strings.Compare(a.Name, b.Name))
	})
	dropped := slices.DeleteFunc(slices.Clone(sorted), func(e Entry) bool { return !e.Dropped() })
	if excess := len(dropped) - maxDropped; excess > 0 {
		slices.SortStableFunc(dropped, Entry.compare)
		for _, e := range dropped[:excess] {
			delete(byName, e.key())
		}
		sorted = slices.DeleteFunc(sorted, func(e Entry) bool { return byName[e.key()].Version != e.Version })
	}
	return Catalog{byName, sorted, xxh3.Hash(Encode(sorted))}
}

// Commands returns the requests that make the catalog's indexes and aliases.
func (c Catalog) Commands() (commands [][]string) {
	for _, e := range c.InUse() {
		if !e.Alias {
			commands = append(commands, append([]string{"FT.CREATE", e.Name}, e.Words...))
		} else if _, found := c.Index(e.Words[0]); found {
			commands = append(commands, []string{"FT.ALIASUPDATE", e.Name, e.Words[0]})
		}
	}
	return commands
}

func kindOf(e Entry) string {
	if e.Alias {
		return "alias"
	}
	return "index"
}

// Encode returns entries in RESP: an array that has each one's kind, name, version and words.
func Encode(entries []Entry) []byte {
	encoded := resp.AppendArray(nil, len(entries))
	for _, e := range entries {
		encoded = resp.AppendCommand(encoded, append([]string{kindOf(e), e.Name, strconv.FormatInt(e.Version, 10)}, e.Words...)...)
	}
	return encoded
}

var errMalformed = errors.New("the definitions of the search indexes are malformed")

// Decode undoes Encode.
func Decode(encoded string) (entries []Entry, _ error) {
	const maxVersion = 1 << 62
	list, err := resp.NewReader(strings.NewReader(encoded)).Read()
	if err != nil || list.Kind != resp.Array {
		return nil, errMalformed
	}
	for _, row := range list.Elements {
		var words []string
		for _, word := range row.Elements {
			words = append(words, word.Text)
		}
		if len(words) < 3 {
			return nil, errMalformed
		}
		e := Entry{Name: words[1], Alias: words[0] == "alias", Words: words[3:]}
		if e.Version, err = strconv.ParseInt(words[2], 10, 64); err != nil || e.Version < 1 || e.Version > maxVersion || words[0] != kindOf(e) {
			return nil, errMalformed
		}
		entries = append(entries, e)
	}
	return entries, nil
}
