package protocol

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// node is what this node knows of a member, itself included. Only the record
// survives a restart. Times are on this node's clock, and zero means never.
type node struct {
	*wire.Record
	hash, extensionHash uint64 // of the record
	knownSince          time.Duration

	// Derived from all the records: see ownership.go.
	owned     []slots.Range
	unmasked  []slots.Range // what it owns in the view of those without a mask
	owns      bool          // it leads a shard that has slots
	votes     bool
	replicas  []*node
	follows   *node
	voterHash uint64 // its part of the electorate, or zero until that is needed
	// masked holds the slots that an operator took from the node here. Its
	// next message restores them.
	masked *slots.Set

	// latest is the header of its newest message.
	latest wire.Header
	// newcomer says that it was not known when this node started.
	newcomer bool
	// decidedEpoch is the epoch up to which the outcome of its candidacies is known.
	decidedEpoch uint64
	// differedAt is when its digest last differed from this node's.
	differedAt time.Duration

	pingedAt        time.Duration
	nextPing        time.Duration
	unansweredSince time.Duration
	answeredPing    time.Duration // when the newest ping that it answered was sent
	answeredAt      time.Duration
	silentSince     time.Duration // answeredAt, unless the silence is excused

	// steadySince is when it was last found to have started, or to answer again.
	steadySince time.Duration
	suspected   bool
	failed      bool
	probedAt    time.Duration
	refusedAt   time.Duration
	accused     []*node    // whom it suspects
	reportedIn  wire.Stamp // of the message that said so
	accusedAt   time.Duration
	reports     int // how many other voters suspect it

	promise promise // from this node to it
	grant   grant   // from it to this node

	hadReplicas bool
	orphanedAt  time.Duration
}

func (n *node) has(flag wire.Flags) bool { return n.latest.Flags&flag != 0 }

// isCurrent reports whether the record is as new as the node's last message.
func (n *node) isCurrent() bool { return n.Version >= n.latest.Version }

// isPromotable reports whether the operator lets the node take over unasked.
func (n *node) isPromotable() bool { return n.Priority != 0 && !n.NoFailover }

// isPrompt reports whether the node says that it would stand at once.
func (n *node) isPrompt() bool { return n.has(wire.Eligible) && !n.has(wire.Deferring) }

func (n *node) String() string { return n.ID.String() }
