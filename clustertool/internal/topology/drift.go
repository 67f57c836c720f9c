package topology

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// driftWarnings names each of Report.Traits in which nodes differ. A node that has not told one is left out.
func (s Survey) driftWarnings() (warnings []string) {
	holders := map[string]map[string][]*Member{} // by trait and value
	for _, m := range s.View {
		for trait, value := range s.Reports[m.ID].Traits {
			if holders[trait] == nil {
				holders[trait] = map[string][]*Member{}
			}
			holders[trait][value] = append(holders[trait][value], m)
		}
	}
	for _, trait := range slices.Sorted(maps.Keys(holders)) {
		var sides []string
		for _, value := range slices.Sorted(maps.Keys(holders[trait])) {
			sides = append(sides, fmt.Sprintf("%s on %s", value, abridged(addrsOf(holders[trait][value]), ", ")))
		}
		if len(sides) > 1 {
			warnings = append(warnings, fmt.Sprintf("nodes differ in %s: %s", trait, abridged(sides, "; ")))
		}
	}
	return warnings
}

func addrsOf(members []*Member) (addrs []string) {
	for _, m := range members {
		addrs = append(addrs, m.Addr())
	}
	return addrs
}

func abridged(items []string, separator string) string {
	const shown = 6
	if len(items) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], separator), len(items)-shown)
	}
	return strings.Join(items, separator)
}
