package plan

import (
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/slots"
)

// Share is a primary and its weight. A weight of 0 drains it.
type Share struct {
	Primary *topology.Member
	Weight  float64
}

// BalanceSlots returns the steps of migrate.BalanceSlots.
func BalanceSlots(shares []Share) ([]Step, error) {
	transfers, err := migrate.BalanceSlots(weightedShards(shares))
	return stepsOf(transfers, shares), err
}

// BalanceMemory returns the steps of migrate.BalanceMemory.
func BalanceMemory(shares []Share, bytes *[slots.Count]int64) ([]Step, error) {
	transfers, err := migrate.BalanceMemory(weightedShards(shares), bytes)
	return stepsOf(transfers, shares), err
}

func weightedShards(shares []Share) (shards []migrate.Shard) {
	for _, share := range shares {
		shards = append(shards, migrate.Shard{Slots: share.Primary.Slots, Weight: share.Weight})
	}
	return shards
}

func shardsOf(primaries []*topology.Member) (shards []migrate.Shard) {
	for _, primary := range primaries {
		shards = append(shards, migrate.Shard{Slots: primary.Slots})
	}
	return shards
}

func stepsOf(transfers []migrate.Transfer, shares []Share) (steps []Step) {
	for _, t := range transfers {
		if to := shares[t.To].Primary; t.From == migrate.Unowned {
			steps = append(steps, Step{Action: Assign, Node: to, Slots: t.Slots})
		} else {
			steps = append(steps, Step{Move, shares[t.From].Primary, to, t.Slots})
		}
	}
	return steps
}

// slotsAfter returns how many slots a primary has once it has taken the steps of a balance.
func slotsAfter(primary *topology.Member, steps []Step) int {
	count := primary.Slots.Len()
	for _, step := range steps {
		switch {
		case step.Target == primary, step.Node == primary && step.Action == Assign:
			count += step.Slots.Len()
		case step.Node == primary:
			count -= step.Slots.Len()
		}
	}
	return count
}
