package migrate

import (
	"context"
	"errors"

	"github.com/slotd/slotd/slots"
)

// ErrAborted is the cause of a move that the cluster has called off.
var ErrAborted = errors.New("the cluster aborted the move, as one side failed, restarted or changed its role or slots")

// Cluster is the protocol that decides who owns a slot, as one node sees it.
type Cluster interface {
	// Check returns the move, without an ID, that carries out an order from this node.
	// It refuses slots that are already moving. It must not wait or call the Service.
	Check(order Order, moving slots.Set) (Move, error)
	// Propose reports true once a majority of the voters has stored the move, and
	// false if another move must end first.
	Propose(ctx context.Context, move Move) (stored bool, err error)
	// Admit waits a limited time to hear of a move to this node, and returns it
	// without a SourceID. The cluster's word is all that vouches for a link.
	Admit(ctx context.Context, moveID string) (Move, error)
	// Watch waits for as long as this side may copy keys, and then returns ErrAborted.
	Watch(ctx context.Context, move Move, side Operation) error
	// Decide asks for a commit or an abort, and ignores a move that is not open. A
	// request that fails may take effect later, so only AwaitOutcome tells the outcome.
	Decide(move Move, commit bool) error
	// AwaitOutcome waits until the move has ended and the node routes requests
	// accordingly. It reports whether the target's shard owns the slots.
	AwaitOutcome(ctx context.Context, move Move) (moved bool, err error)
}
