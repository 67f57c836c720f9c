package wire

import "github.com/slotd/slotd/slots"

// Phase is how far an atomic move has come.
type Phase uint8

// The values are part of the format. Taking is the target's; the others are the source's.
const (
	NoMove     Phase = iota
	Proposed         // the voters have yet to store the move
	Copying          // the target may receive keys
	Committing       // the target has them all, and the voters are told so
	Committed        // the target may take the slots
	Aborting         // the voters are told that the move is off
	Taking           // the voters are told that the target is about to claim the slots
)

// Move is a shard's part in an atomic move. It passes from primary to primary.
type Move struct {
	// Serial counts the changes, and outlasts the move. With NoMove it is all there is.
	Serial uint64
	Phase  Phase
	ID     ID
	// Shard is the other side, and Node was its primary at the start.
	Shard, Node ID
	Slots       []slots.Range
}

// Cedes reports whether the slots may have gone to the target.
func (m *Move) Cedes() bool { return m.Phase == Committing || m.Phase == Committed }

// Direction says how a slot is open.
type Direction uint8

// The values are part of the format.
const (
	Migrating Direction = iota
	Importing
	Given // migrating, and the peer is to claim it now
)

// OpenSlot is a slot whose keys are being moved one by one.
type OpenSlot struct {
	Slot      slots.Slot
	Direction Direction
	Peer      ID
}

func (c *codec) move(m *Move) {
	number(c, &m.Serial, MaxCounter)
	if number(c, &m.Phase, Taking); m.Phase != NoMove {
		c.id(&m.ID)
		c.id(&m.Shard)
		c.id(&m.Node)
		c.ranges(&m.Slots)
		c.require(len(m.Slots) > 0, "move without slots")
	}
}

func (c *codec) openSlots(list *[]OpenSlot) {
	for i := range length(c, list) {
		open := &(*list)[i]
		number(c, &open.Slot, slots.Count-1)
		number(c, &open.Direction, Given)
		c.id(&open.Peer)
	}
}
