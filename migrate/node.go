package migrate

import (
	"context"
	"io"
	"net"
	"time"

	"github.com/slotd/slotd/slots"
)

// Node is the database that a Service moves keys out of and into.
type Node interface {
	// OpenSource waits until the node can act as its shard's primary.
	OpenSource(ctx context.Context, move Move) (Source, error)
	// OpenTarget does the same for a move to this node, whose link has the given addresses.
	OpenTarget(ctx context.Context, move Move, local, remote net.Addr) (Target, error)
	// CountKeys counts the keys of some slots, hidden or not.
	CountKeys(set slots.Set) int64
	// HasLeftovers reports whether the node has yet to delete its copy of slots that it does not own.
	HasLeftovers(set slots.Set) bool
}

// Files is the persistence of a Node.
type Files interface {
	// Checkpoint returns a function that reports whether a save has begun since.
	Checkpoint() (savedSince func() bool)
	// AppendOnly reports whether every write goes to a file.
	AppendOnly() bool
	// DeferSaves keeps the save rules from starting a save until resume is called.
	DeferSaves() (resume func())
	// ScheduleSave has every member of the shard save soon. It does not wait.
	ScheduleSave()
}

// Source is a Node's part in one move from it. One goroutine calls it.
type Source interface {
	// Dial connects to the target and logs in.
	Dial(ctx context.Context) (Conn, error)
	// Snapshot returns the slots' keys at one instant, and their writes from then on.
	Snapshot(ctx context.Context) (Snapshot, Tail, error)
	// Pause makes the slots' requests wait. It returns when none is running.
	Pause() (resume func())
	// ConfirmLeadership fails if another node may have taken the shard's writes since OpenSource.
	ConfirmLeadership(ctx context.Context) error
	// HoldFlushes makes flushes wait. It fails if there has been one since the snapshot.
	HoldFlushes() (release func(), err error)
}

// Conn is a connection to a move's target, which the Service closes.
type Conn struct {
	Socket net.Conn
	// Timeout is how long the target may make no progress.
	Timeout time.Duration
	// SpoolDir takes what the target is too slow to read.
	SpoolDir string
}

// Snapshot is the keys of the moving slots.
type Snapshot interface {
	// Keys returns how many there are.
	Keys() int64
	// WriteCommands writes the commands, in RESP, that create them.
	WriteCommands(ctx context.Context, out io.Writer) error
	// KeysWritten returns how far WriteCommands has come. It is called from out's Write.
	KeysWritten() int64
	Close()
}

// Tail is the writes to the moving slots that follow a Snapshot.
type Tail interface {
	// Forward writes out, in RESP, the writes that it has not yet. A flush makes it fail.
	Forward(out io.Writer) error
	// Ready returns a channel that delivers once there may be more.
	Ready() <-chan struct{}
	Close()
}

// Target is a Node's part in one move to it. Persist may overlap Apply, and no other calls overlap.
type Target interface {
	// Clear deletes what the slots hold from an earlier time.
	Clear(ctx context.Context) error
	// Apply runs the whole commands at the start of input, and returns their length.
	// It must refuse a command that reaches beyond the slots.
	Apply(ctx context.Context, input []byte) (n int, err error)
	// Replicate returns once every node that could succeed this one has all that has
	// been applied. It fails if there has been a flush. After a final call, flushes
	// must leave the slots alone, as the move may commit at any time.
	Replicate(ctx context.Context, final bool) error
	// Persist returns once the shard's append-only files hold what the last Replicate
	// covered. With save, its members that only take snapshots must hold that too.
	Persist(ctx context.Context, save bool) error
	Close()
}
