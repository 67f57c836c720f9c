package index

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/node/internal/search/query"
	"github.com/slotd/slotd/node/internal/search/text"
)

// MaxExpansions is how many terms the prefixes, patterns and fuzzy terms of a query may stand for.
const MaxExpansions = 100_000

// expand returns the terms that a Term stands for. Those of a group are scored as one word.
func (r *run) expand(n *query.Node) [][]*term {
	groups, known := r.expansions[n]
	if known {
		return groups
	}
	if n.Match == query.Whole {
		groups = r.withStems(n)
	} else {
		groups = r.alike(n)
	}
	if r.expansions == nil {
		r.expansions = map[*query.Node][][]*term{}
	}
	r.expansions[n] = groups
	return groups
}

// withStems returns a word, the words that share its stem, and the stem itself.
func (r *run) withStems(n *query.Node) [][]*term {
	stems, stem := !n.IsTag && !n.Verbatim, n.Text
	if stems {
		stem = text.Stem(n.Text)
	}
	groups := make([][]*term, 3)
	for _, f := range n.Fields {
		d := r.fields[f.Number].terms
		if t := d.byText[n.Text]; t != nil {
			groups[0] = append(groups[0], t)
		}
		if !stems || f.NoStem {
			continue
		}
		groups[1] = append(groups[1], d.byStem[stem]...)
		if t := d.byText[stem]; t != nil && stem != n.Text {
			groups[2] = append(groups[2], t)
		}
	}
	return groups
}

func (r *run) alike(n *query.Node) (groups [][]*term) {
	prefix, matches := testFor(n)
	groupOf := map[string]int{}
	for _, f := range n.Fields {
		r.fields[f.Number].terms.ordered.Ascend(&term{text: prefix}, func(t *term) bool {
			if !strings.HasPrefix(t.text, prefix) {
				return false
			} else if !matches(t.text) {
				return r.proceed()
			}
			group, known := groupOf[t.text]
			if !known {
				group, groupOf[t.text], groups = len(groups), len(groups), append(groups, nil)
			}
			groups[group] = append(groups[group], t)
			if r.expanded++; r.expanded > MaxExpansions {
				r.err = fmt.Errorf("The query expands to more than %d terms at '%.64s': make it more specific", MaxExpansions, n.Text)
			}
			return r.proceed()
		})
	}
	return groups
}

// testFor returns what all matches of a Term start with, and a test of the words that do.
func testFor(n *query.Node) (prefix string, matches func(string) bool) {
	switch n.Match {
	case query.Suffix:
		return "", func(word string) bool { return strings.HasSuffix(word, n.Text) }
	case query.Infix:
		return "", func(word string) bool { return strings.Contains(word, n.Text) }
	case query.Fuzzy:
		return "", text.NewNearness(n.Text, n.Edits).Matches
	case query.Pattern:
		pattern := strings.NewReplacer(`\\`, `\\`, `\[`, `\[`, `[`, `\[`).Replace(n.Text) // it has no classes
		return pattern[:strings.IndexAny(pattern+"*", `*?\`)], func(word string) bool { return glob.Match(pattern, word) }
	default:
		return n.Text, func(string) bool { return true }
	}
}
