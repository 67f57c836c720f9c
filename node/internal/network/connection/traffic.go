package connection

import "sync/atomic"

// DropReason says why the node ends a connection.
type DropReason uint8

// The reasons to drop a client.
const (
	InputOverLimit DropReason = iota
	OutputOverLimit
	Evicted     // for maxmemory-clients
	DropReasons // their number
)

// Traffic counts connections. Any goroutine may use it.
type Traffic struct {
	Accepted, Rejected atomic.Int64
	// These are the bytes on links to replicas and to the primary.
	ReplicationIn, ReplicationOut atomic.Int64
	Dropped                       [DropReasons]atomic.Int64
}

// Reset zeroes the counters.
func (t *Traffic) Reset() {
	t.Accepted.Store(0)
	t.Rejected.Store(0)
	t.ReplicationIn.Store(0)
	t.ReplicationOut.Store(0)
	for i := range t.Dropped {
		t.Dropped[i].Store(0)
	}
}
