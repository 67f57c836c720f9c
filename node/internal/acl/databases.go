package acl

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// AllDatabases stands in a request for a command that reaches every database.
const AllDatabases = -1

// databaseRules limit a selector to some databases. The zero value allows all.
type databaseRules struct {
	limited bool
	numbers []int // sorted, and never changed
}

func parseDatabases(list string) (databaseRules, error) {
	rules := databaseRules{limited: true}
	for word := range strings.SplitSeq(list, ",") {
		n, err := strconv.ParseUint(word, 10, 31)
		if errors.Is(err, strconv.ErrRange) {
			return rules, errors.New("The provided database ID is out of range")
		} else if err != nil {
			return rules, errSyntax
		}
		rules.numbers = append(rules.numbers, int(n))
	}
	slices.Sort(rules.numbers)
	rules.numbers = slices.Compact(rules.numbers)
	return rules, nil
}

func (r databaseRules) allow(db int) bool {
	_, listed := slices.BinarySearch(r.numbers, db)
	return listed || !r.limited
}

// Databases returns the selector's rule for databases, or none if it has them all.
func (s *Selector) Databases() []string {
	switch {
	case !s.databases.limited:
		return nil
	case len(s.databases.numbers) == 0:
		return []string{"resetdbs"}
	}
	words := make([]string, len(s.databases.numbers))
	for i, n := range s.databases.numbers {
		words[i] = strconv.Itoa(n)
	}
	return []string{"db=" + strings.Join(words, ",")}
}

// LimitsDatabases reports whether a request must name its databases.
func (r *Rules) LimitsDatabases() bool {
	for i := range r.selectors {
		if r.selectors[i].databases.limited {
			return true
		}
	}
	return false
}
