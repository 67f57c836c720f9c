package gossip

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// Move is an atomic move of slots between two shards. It leaves the View when
// it has ended, and the slots' owner then tells how.
type Move struct {
	ID                       string
	SourceShard, TargetShard string
	Slots                    []slots.Range
	Stage                    MoveStage
}

// MoveStage says what the two sides of a Move may do.
type MoveStage int

// The stages of a Move. In the last two, neither side may serve the slots.
const (
	// MoveProposed may yet be withdrawn in favour of another move.
	MoveProposed MoveStage = iota
	// MoveCopying lets the source send keys.
	MoveCopying
	// MoveDeciding lasts until a majority has stored the outcome.
	MoveDeciding
	// MoveCommitted lasts until the target has claimed the slots.
	MoveCommitted
)

// OpenSlot is a slot whose keys are being moved one by one.
type OpenSlot struct {
	Slot      slots.Slot
	PeerID    string
	Importing bool
}

// SlotAction is a subcommand of CLUSTER SETSLOT.
type SlotAction int

// The actions of [Agent.SetSlot].
const (
	SlotMigrating = SlotAction(protocol.Migrate)
	SlotImporting = SlotAction(protocol.Import)
	SlotNode      = SlotAction(protocol.Assign)
	SlotStable    = SlotAction(protocol.Stabilize)
)

// ErrSlotStillClaimed is how [Agent.SetSlot] refuses a slot whose last change of
// hands has yet to be confirmed. That takes a round trip.
var ErrSlotStillClaimed = protocol.ErrStillClaimed

// SetSlot does what CLUSTER SETSLOT does. An owner that assigns a slot to
// another node must have no keys in it, and migrates it until that node has heard.
func (a *Agent) SetSlot(slot slots.Slot, action SlotAction, nodeID string) error {
	id, _ := wire.ParseID(nodeID) // a malformed ID is an unknown one
	err := a.apply(func(now time.Duration) error { return a.machine.SetSlot(now, slot, protocol.SlotAction(action), id) })
	switch {
	case !errors.Is(err, protocol.ErrUnknownNode):
		return err
	case action == SlotNode:
		return fmt.Errorf("Unknown node %.128s", nodeID)
	}
	return fmt.Errorf("I don't know about node %.128s", nodeID)
}

// BeginMove proposes a Move of this primary's slots, under an ID of 40 hex
// digits. It reports false if another move must end first.
func (a *Agent) BeginMove(moveID string, set *slots.Set, targetID string) (proposed bool, _ error) {
	id, err := wire.ParseID(moveID)
	if err != nil {
		return false, err
	}
	err = a.applyTo(targetID, func(now time.Duration, target wire.ID) (err error) {
		proposed, err = a.machine.BeginMove(now, id, set, target)
		return err
	})
	return proposed, err
}

// DecideMove asks for the outcome of a move that this Agent began. Only the
// first request counts. To commit, the caller must have paused the slots and
// the target must hold their keys; the pause must last until the move has ended.
func (a *Agent) DecideMove(moveID string, commit bool) error {
	return a.applyTo(moveID, func(now time.Duration, id wire.ID) error {
		a.machine.DecideMove(now, id, commit)
		return nil
	})
}

// Vacated adds to View.Leftovers slots of other shards whose keys have left this
// node, and that a restart could bring back from its files.
func (a *Agent) Vacated(set *slots.Set) error {
	return a.apply(func(now time.Duration) error {
		a.machine.Vacated(now, set)
		return nil
	})
}

// Swept takes slots out of View.Leftovers, once neither the node nor its files hold keys of them.
func (a *Agent) Swept(set *slots.Set) error {
	return a.apply(func(now time.Duration) error {
		a.machine.Swept(now, set)
		return nil
	})
}

func movesOf(transfers []protocol.MoveView) (moves []Move) {
	stages := [...]MoveStage{
		wire.Proposed: MoveProposed, wire.Copying: MoveCopying,
		wire.Committing: MoveDeciding, wire.Aborting: MoveDeciding,
		wire.Committed: MoveCommitted, wire.Taking: MoveCommitted,
	}
	for _, t := range transfers {
		moves = append(moves, Move{t.ID.String(), t.Source.String(), t.Target.String(), t.Slots, stages[t.Phase]})
	}
	return moves
}

func openSlotsOf(r *wire.Record) (list []OpenSlot) {
	for _, open := range withoutTaken(r).Open {
		list = append(list, OpenSlot{open.Slot, open.Peer.String(), open.Direction == wire.Importing})
	}
	return list
}

// withoutTaken returns a record as clients are told of it.
func withoutTaken(r *wire.Record) *wire.Record {
	if len(r.Open) == 0 {
		return r
	}
	shown := *r
	shown.Open = slices.DeleteFunc(slices.Clone(r.Open), func(open wire.OpenSlot) bool { return protocol.IsTaken(r, open) })
	return &shown
}
