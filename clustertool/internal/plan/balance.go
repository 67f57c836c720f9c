package plan

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/slots"
)

// Share is a primary and its weight. A weight of 0 drains it.
type Share struct {
	Primary *topology.Member
	Weight  float64
}

var errNoWeight = errors.New("no primary is left to hold the slots")

func totalWeight(shares []Share) (total float64) {
	for _, share := range shares {
		total += share.Weight
	}
	return total
}

// BalanceSlots gives each primary its share of the slots, to within one, and
// moves as few as that allows. The shares include every owner; slots that none
// of them has are assigned.
func BalanceSlots(shares []Share) ([]Step, error) {
	if totalWeight(shares) == 0 {
		return nil, errNoWeight
	}
	quotas := slotQuotas(shares)
	unowned := slots.SetOf(slots.Range{Last: slots.Count - 1})
	spare := make([]slots.Set, len(shares))
	for i, share := range shares {
		owned := share.Primary.Slots
		unowned.RemoveAll(&owned)
		spare[i] = takeLowest(&owned, owned.Len()-quotas[i])
	}

	var assignments, moves []Step
	for i, share := range shares {
		need := quotas[i] - share.Primary.Slots.Len()
		if part := takeLowest(&unowned, need); !part.IsEmpty() {
			assignments = append(assignments, Step{Action: Assign, Node: share.Primary, Slots: part})
			need -= part.Len()
		}
		for donor := 0; need > 0; donor++ {
			if part := takeLowest(&spare[donor], need); !part.IsEmpty() {
				moves = append(moves, Step{Move, shares[donor].Primary, share.Primary, part})
				need -= part.Len()
			}
		}
	}
	return append(assignments, moves...), nil
}

// slotQuotas rounds each exact share down or up. Those that already have the
// extra slot are the first to be rounded up, which saves moving it.
func slotQuotas(shares []Share) []int {
	total, left := totalWeight(shares), slots.Count
	quotas := make([]int, len(shares))
	var inexact []int
	for i, share := range shares {
		exact := slots.Count * share.Weight / total
		quotas[i] = int(exact)
		left -= quotas[i]
		if exact != math.Floor(exact) {
			inexact = append(inexact, i)
		}
	}
	hasExtra := func(i int) int { return min(1, max(0, shares[i].Primary.Slots.Len()-quotas[i])) }
	slices.SortStableFunc(inexact, func(a, b int) int { return cmp.Compare(hasExtra(b), hasExtra(a)) })
	for _, i := range inexact[:left] {
		quotas[i]++
	}
	return quotas
}

// memoryTolerance is how far from its share a primary may be before anything
// moves. Sizes are estimates, and chasing their noise would never end.
const memoryTolerance = 0.02

// BalanceMemory brings each primary near its share of the bytes. Apart from
// draining, a slot moves only if that brings both its ends nearer to their shares.
func BalanceMemory(shares []Share, bytes *[slots.Count]int64) ([]Step, error) {
	if totalWeight(shares) == 0 {
		return nil, errNoWeight
	}
	s := newScales(shares, bytes)
	for slot, from := range s.holder {
		if from >= 0 && shares[from].Weight == 0 {
			s.move(slot, s.receiver(func(to int) bool { return s.excess[to] < 0 }))
		}
	}
	// Each move lowers the sum of the distances from the shares, so this ends.
	for moved := true; moved && !s.level(); {
		moved = false
		for slot, from := range s.holder {
			size := float64(bytes[slot])
			helps := func(to int) bool { return size+1 < 2*min(s.excess[from], -s.excess[to]) }
			if from < 0 || size == 0 {
				continue
			}
			if to := s.receiver(helps); helps(to) {
				s.move(slot, to)
				moved = true
			}
		}
	}

	var steps gathering
	for _, share := range shares {
		for slot := range share.Primary.Slots.All() {
			if target := shares[s.holder[slot]].Primary; target != share.Primary {
				steps.add(Move, share.Primary, target, slot)
			}
		}
	}
	return steps, nil
}

// scales track how far each primary is from its share while slots change hands.
type scales struct {
	shares      []Share
	bytes       *[slots.Count]int64
	holder      []int // for each slot, an index into shares or -1
	due, excess []float64
}

func newScales(shares []Share, bytes *[slots.Count]int64) *scales {
	s := &scales{shares, bytes, slices.Repeat([]int{-1}, slots.Count), make([]float64, len(shares)), make([]float64, len(shares))}
	var total float64
	for i, share := range shares {
		for slot := range share.Primary.Slots.All() {
			s.holder[slot] = i
			s.excess[i] += float64(bytes[slot])
		}
		total += s.excess[i]
	}
	for i, share := range shares {
		s.due[i] = total * share.Weight / totalWeight(shares)
		s.excess[i] -= s.due[i]
	}
	return s
}

func (s *scales) move(slot, to int) {
	s.excess[s.holder[slot]] -= float64(s.bytes[slot])
	s.excess[to] += float64(s.bytes[slot])
	s.holder[slot] = to
}

// receiver returns the first primary with a weight that fits, or else the last
// with a weight. Filling one at a time keeps neighbouring slots together.
func (s *scales) receiver(fits func(int) bool) (to int) {
	for i, share := range s.shares {
		if share.Weight > 0 {
			if to = i; fits(i) {
				break
			}
		}
	}
	return to
}

func (s *scales) level() bool {
	for i, due := range s.due {
		if math.Abs(s.excess[i]) > memoryTolerance*due {
			return false
		}
	}
	return true
}
