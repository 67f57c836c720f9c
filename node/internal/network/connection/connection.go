// Package connection holds the terms on which whoever carries a client's bytes
// deals with whoever runs its requests. Neither has to import the other.
package connection

import "sync/atomic"

// MaxKeptBytes is the capacity of the largest buffer that a worker reuses.
// Output of a greater capacity is the caller's to keep.
const MaxKeptBytes = 4 << 20

// Transport is whatever carries a client's bytes.
type Transport interface {
	// Wake asks for Serve to be called soon, even without new input. It may be
	// called from any goroutine, at any time, and must not block.
	Wake()
}

// Origin says where a client comes from.
type Origin struct {
	// Addr and LocalAddr are the two ends of its connection.
	Addr, LocalAddr string
	FD              int
	Unix, TLS       bool
	// Local is true for the loopback interface and Unix sockets.
	Local bool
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
	// Finished: close the connection, or give it to the client's Successor.
	Finished
)

// DropReason says why the node ends a connection.
type DropReason uint8

// The reasons to drop a client.
const (
	InputOverLimit DropReason = iota
	OutputOverLimit
	DropReasons // their number
)

// Traffic counts connections. Any goroutine may use it.
type Traffic struct {
	Accepted, Rejected atomic.Int64
	Dropped            [DropReasons]atomic.Int64
}

// Reset zeroes the counters.
func (t *Traffic) Reset() {
	t.Accepted.Store(0)
	t.Rejected.Store(0)
	for i := range t.Dropped {
		t.Dropped[i].Store(0)
	}
}
