package watch

import "github.com/slotd/slotd/clustertool/internal/topology"

// shardNames has the number of each member's shard, by ID.
type shardNames map[string]int

// after numbers the shards of view. A shard keeps the number that its primary had, as a primary or as a replica.
func (s shardNames) after(view topology.View) shardNames {
	var primaries []*topology.Member
	for _, m := range view.Primaries() { // those with slots come first, and so win a number that two had
		if !m.Witness && (!m.Slots.IsEmpty() || !m.Has("fail") && !m.Has("fail?")) {
			primaries = append(primaries, m)
		}
	}
	names, taken := shardNames{}, map[int]bool{}
	for _, m := range primaries {
		if number, had := s[m.ID]; had && !taken[number] {
			names[m.ID], taken[number] = number, true
		}
	}
	free := 0
	for _, m := range primaries {
		if _, named := names[m.ID]; !named {
			for taken[free] {
				free++
			}
			names[m.ID], taken[free] = free, true
		}
	}
	for _, m := range view {
		if _, named := names[m.ID]; named {
			continue
		}
		if number, found := names[m.PrimaryID]; found {
			names[m.ID] = number
		} else if number, had := s[m.ID]; had && taken[number] && !m.Witness {
			names[m.ID] = number // a primary that was replaced while it was down
		}
	}
	return names
}

// of returns the name of a member's shard: A to Z, then AA and so on. It is empty for a member of none.
func (s shardNames) of(id string) (name string) {
	number, found := s[id]
	for ; found && number >= 0; number = number/26 - 1 {
		name = string(rune('A'+number%26)) + name
	}
	return name
}
