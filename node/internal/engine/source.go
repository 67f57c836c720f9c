package engine

import "github.com/slotd/slotd/node/internal/network/connection"

// Replayer owns a client whose commands have run before.
type Replayer interface {
	// CommandFailed is told of each command that fails, those inside EXEC
	// included. If it says stop, the client runs no further request.
	CommandFailed(Failure) (stop bool)
}

// Importer is the Replayer of a slot that arrives from another node.
type Importer interface {
	Replayer
	// Admit may refuse each command, whose slots are locked.
	Admit(*Call) error
}

// Source says where the commands of a Replay client come from.
type Source struct {
	replayer Replayer
	importer Importer // nil unless they come from a move
	mirror   *mirror  // nil unless they come from a primary
}

// FromAOF is the node's own files.
func FromAOF(r Replayer) Source { return Source{replayer: r} }

// FromPrimary is a primary's stream, which is copied to the journal as it is
// applied. Its owner commits the journal. If the client is killed while no command
// runs, nothing more is applied. A stop kills it, and copies neither the failed
// command nor its transaction.
func FromPrimary(r Replayer) Source { return Source{replayer: r, mirror: new(mirror)} }

// FromMove is another node's history that becomes this node's own writes. So it is
// paused and refused as a client is.
func FromMove(i Importer) Source { return Source{replayer: i, importer: i} }

// NewReplayClient is NewClient for commands that have run before. The caller runs exclusively.
func (e *Engine) NewReplayClient(transport connection.Transport, origin connection.Origin, source Source) *Client {
	c := e.NewClient(transport, origin)
	c.Replay, c.Source = true, source
	return c
}

// reportFailure is for a client that has a Replayer.
func (c *Client) reportFailure(f Failure) {
	switch {
	case c.mirror == nil:
		c.closing = c.replayer.CommandFailed(f) || c.closing
	case !c.Killed() && c.replayer.CommandFailed(f):
		c.mirror.stopped = true
		c.Kill()
	}
}
