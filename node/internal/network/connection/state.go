package connection

import (
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Transport is whatever carries a client's bytes.
type Transport interface {
	// Wake asks for Serve to be called soon, even without new input. It may be
	// called from any goroutine, at any time, and must not block.
	Wake()
}

// Queuer is a Transport that takes a long output in pieces. Its methods are called
// during Serve, for what comes before the output that Serve returns.
type Queuer interface {
	// Queue keeps the piece.
	Queue(piece []byte)
	// TrySend sends as much of the parts as it can without keeping them, and returns that length.
	TrySend(parts ...[]byte) int
}

// Origin says where a client comes from.
type Origin struct {
	// Addr and LocalAddr are the two ends of its connection.
	Addr, LocalAddr string
	FD              int
	Unix, TLS       bool
	// Local is true for the loopback interface and Unix sockets.
	Local bool
	// Users are the names that its certificate gives it, under tls-auth-clients-user.
	Users []string
}

// State is what both sides know of a connection. It belongs to the goroutine
// that serves the connection, except where a comment says otherwise.
type State struct {
	Origin
	Transport
	// Census is nil for a client that the node makes for its own work.
	Census *Census
	// InputBytes and OutputBytes are what the transport holds for the client.
	InputBytes, OutputBytes atomic.Int64
	// Successor, if set, is given the connection once the Status is Finished.
	Successor func(net.Conn)

	inputEnded bool
	killed     atomic.Bool
	sentAt     atomic.Int64

	mu    sync.Mutex
	share share
}

// SetInput says how much input the transport holds.
func (s *State) SetInput(bytes int) {
	s.Census.Input.Note(int64(bytes))
	s.Hold(int64(bytes) - s.InputBytes.Swap(int64(bytes)))
}

// AddOutput changes how much output the transport holds. Any goroutine may call it.
func (s *State) AddOutput(bytes int) {
	s.Census.Output.Note(s.OutputBytes.Add(int64(bytes)))
	s.Hold(int64(bytes))
}

// EndInput says that the client will send nothing more. Serve still runs what
// it has sent, but gives up at a command that would wait for others.
func (s *State) EndInput() { s.inputEnded = true }

// InputEnded reports whether EndInput has been called.
func (s *State) InputEnded() bool { return s.inputEnded }

// Kill drops the connection, with any replies not yet sent. Any goroutine may call it.
func (s *State) Kill() {
	s.killed.Store(true)
	s.LeaveCensus()
	s.Wake()
}

// Killed reports whether Kill has been called. Any goroutine may call it.
func (s *State) Killed() bool { return s.killed.Load() }

// NoteSent says that the client has just accepted part of a backlog of replies,
// and so is not idle. Any goroutine may call it.
func (s *State) NoteSent() { s.sentAt.Store(time.Now().UnixMilli()) }

// LastSent returns the time of the last NoteSent in Unix milliseconds. Any goroutine may call it.
func (s *State) LastSent() int64 { return s.sentAt.Load() }
