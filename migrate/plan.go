package migrate

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/slotd/slotd/internal/apportion"
	"github.com/slotd/slotd/slots"
)

// Shard is what a plan knows of a shard.
type Shard struct {
	Slots slots.Set
	// Weight gives its share in a balance, and must not be negative. Zero drains it.
	Weight float64
}

// Transfer is a step of a plan. From and To are indexes into the plan's shards.
type Transfer struct {
	From, To int
	Slots    slots.Set
}

// Unowned is the From of slots that no shard has.
const Unowned = -1

var errNoWeight = errors.New("no primary is left to hold the slots")

// BalanceSlots gives each shard its share of the slots, to within one, and moves as
// few as that allows. The shards include every owner. Unowned slots come first.
func BalanceSlots(shards []Shard) ([]Transfer, error) {
	if totalWeight(shards) == 0 {
		return nil, errNoWeight
	}
	quotas := slotQuotas(shards)
	unowned := slots.SetOf(slots.Range{Last: slots.Count - 1})
	surplus := make([]slots.Set, len(shards))
	for i := range shards {
		owned := shards[i].Slots
		unowned.RemoveAll(&owned)
		surplus[i] = takeLowest(&owned, owned.Len()-quotas[i])
	}

	var assignments, moves []Transfer
	for to := range shards {
		need := quotas[to] - shards[to].Slots.Len()
		if part := takeLowest(&unowned, need); !part.IsEmpty() {
			assignments = append(assignments, Transfer{Unowned, to, part})
			need -= part.Len()
		}
		for from := 0; need > 0; from++ {
			if part := takeLowest(&surplus[from], need); !part.IsEmpty() {
				moves = append(moves, Transfer{from, to, part})
				need -= part.Len()
			}
		}
	}
	return append(assignments, moves...), nil
}

// slotQuotas rounds each exact share down or up. Those that already have the
// extra slot are the first to be rounded up, which saves moving it.
func slotQuotas(shards []Shard) []int {
	total, left := totalWeight(shards), slots.Count
	quotas := make([]int, len(shards))
	var inexact []int
	for i := range shards {
		exact := slots.Count * shards[i].Weight / total
		quotas[i] = int(exact)
		left -= quotas[i]
		if exact != math.Floor(exact) {
			inexact = append(inexact, i)
		}
	}
	hasExtra := func(i int) int { return min(1, max(0, shards[i].Slots.Len()-quotas[i])) }
	slices.SortStableFunc(inexact, func(a, b int) int { return cmp.Compare(hasExtra(b), hasExtra(a)) })
	for _, i := range inexact[:left] {
		quotas[i]++
	}
	return quotas
}

// Choose picks count slots to move, or all if there are fewer: the lowest of each
// shard, in proportion to how many it has. It ignores weights.
func Choose(from []Shard, count int) (chosen slots.Set) {
	available := 0
	for i := range from {
		available += from[i].Slots.Len()
	}
	// Rounding the running total, not each part, makes the parts add up.
	seen := 0
	for i := range from {
		owned := from[i].Slots
		if seen += owned.Len(); seen > 0 {
			part := takeLowest(&owned, (seen*count+available/2)/available-chosen.Len())
			chosen.AddAll(&part)
		}
	}
	return chosen
}

// Distribute gives each slot of set to the shard that then has the fewest, and returns
// each shard's part. It ignores weights. There must be a shard unless set is empty.
func Distribute(set slots.Set, to []Shard) []slots.Set {
	held, parts := make([]int, len(to)), make([]slots.Set, len(to))
	for i := range to {
		held[i] = to[i].Slots.Len()
	}
	for i, count := range apportion.LevelUp(set.Len(), held) {
		parts[i] = takeLowest(&set, count)
	}
	return parts
}

func totalWeight(shards []Shard) (total float64) {
	for i := range shards {
		total += shards[i].Weight
	}
	return total
}

// takeLowest removes the n lowest slots from set and returns them.
func takeLowest(set *slots.Set, n int) (taken slots.Set) {
	for slot := range set.All() {
		if n--; n < 0 {
			break
		}
		taken.Add(slot)
	}
	set.RemoveAll(&taken)
	return taken
}
