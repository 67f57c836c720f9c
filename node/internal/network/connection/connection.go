// Package connection holds the terms on which whoever carries a client's bytes
// deals with whoever runs its requests. Neither has to import the other.
package connection

import "github.com/slotd/slotd/node/internal/config"

// MaxKeptBytes is the capacity of the largest buffer that a worker reuses.
// Output of a greater capacity is the caller's to keep.
const MaxKeptBytes = 4 << 20

// Worker runs the requests of one event loop's connections. One goroutine at a
// time calls it and its sessions.
type Worker interface {
	// Open starts the session of a new connection.
	Open(Transport, Origin) (*State, Session)
	// Close follows the end of every session.
	Close()
}

// Prefetcher is a Worker that can prepare for several reads at once.
type Prefetcher interface {
	// Prefetch is told what its sessions are about to be given, as a hint.
	Prefetch([]Read)
}

// Read is what has just come from a session's socket.
type Read struct {
	Session Session
	Input   []byte
}

// Session is the worker's side of one connection.
type Session interface {
	// Serve runs the requests at the start of input, and returns how many bytes
	// they took. The next call must be given the rest, with anything that has
	// arrived since. The output is valid until the worker next serves any session.
	Serve(input []byte) (consumed int, output []byte, status Status)
	// Wanted returns the length that the next request claims it will reach, or zero.
	Wanted() int
	// NeedsAuth reports whether the client has yet to log in, and so has tighter limits.
	NeedsAuth() bool
	// OutputLimit returns the client-output-buffer-limit of the client's class.
	OutputLimit() config.OutputLimit
	// BacklogLimit returns how much unsent output makes the client's requests wait.
	BacklogLimit() int64
	// Drop kills a client that has passed a limit.
	Drop(DropReason)
	// Close ends the session, and everything that it was waiting for.
	Close()
}

// Status tells a transport what to do after Serve, once it has sent the output.
type Status uint8

// The outcomes of Serve.
const (
	// NeedInput: no whole request is left. Call again when more arrives or on Wake.
	NeedInput Status = iota
	// More: call again.
	More
	// Parked: the client is waiting for something. Keep its input, and call again on Wake.
	Parked
	// Finished: close the connection, or give it to its Successor.
	Finished
)
