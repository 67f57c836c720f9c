package migrate

import (
	"time"

	"github.com/slotd/slotd/slots"
)

// Order asks for slots to be moved to a primary.
type Order struct {
	Slots    slots.Set
	TargetID string
}

// Move names an atomic move and its two sides.
type Move struct {
	// ID is 40 hex digits.
	ID                 string
	Slots              []slots.Range
	SourceID, TargetID string
	// TargetShard outlasts a failover of the target.
	TargetShard string
}

// Operation is a node's side of a move.
type Operation string

// The values appear in CLUSTER GETSLOTMIGRATIONS.
const (
	Exporting Operation = "EXPORT"
	Importing Operation = "IMPORT"
)

// State is how far a move has come. The package's comment describes each.
type State string

// The values appear in CLUSTER GETSLOTMIGRATIONS.
const (
	Queued       State = "queued"
	Connecting   State = "connecting"
	Snapshotting State = "snapshotting"
	Streaming    State = "streaming"
	Paused       State = "paused"
	Committing   State = "committing"
	Receiving    State = "receiving"
	CleaningUp   State = "cleaning-up"
	Succeeded    State = "success"
	Failed       State = "failed"
	Cancelled    State = "cancelled"
)

// IsFinal reports whether the move has ended.
func (s State) IsFinal() bool { return s == Succeeded || s == Failed || s == Cancelled }

// Report describes one side of a move. The totals are estimates until it ends.
type Report struct {
	Move
	Operation Operation
	State     State
	// Message says why the move has failed.
	Message string
	// Updated is the last change of state, and LastActive the link's last traffic.
	Created, Updated, LastActive time.Time

	// PausedFor is how long the source has held the requests for the slots.
	PausedFor time.Duration

	KeysDone, KeysTotal                int64
	BytesDone, BytesQueued, BytesTotal int64
}
