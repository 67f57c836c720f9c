// Package watch keeps the model of a running cluster that top and the console show. It only
// reads, over one connection to each node, and asks for long replies less often.
package watch

import (
	"time"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// State sums up a cluster's health.
type State string

// The states.
const (
	Healthy  State = "ok"
	Degraded State = "degraded" // check finds a problem, and every slot can be written
	Down     State = "down"     // some slot cannot be written
	Unknown  State = "unknown"  // no node answers
)

// Model is a cluster at one moment, and is never changed. Keys and the names that clients choose
// are in quotes, with escapes, unless they are plain text. The names in JSON are a promise.
type Model struct {
	Time    time.Time `json:"time"`
	Addr    string    `json:"addr"`
	State   State     `json:"state"`
	Summary string    `json:"summary"`
	Totals  Totals    `json:"totals"`

	Shards []Shard `json:"shards"`
	Nodes  []Node  `json:"nodes"` // each primary, and then its replicas
	Moves  []Move  `json:"moves"`

	HotKeys  []HotKey      `json:"hot_keys"`
	HotSlots []HotSlot     `json:"hot_slots"`
	Clients  []Client      `json:"clients"`
	SlowLog  []SlowCommand `json:"slow_log"`
	Events   []Event       `json:"events"`

	Problems  []topology.Problem `json:"problems"`
	Warnings  []string           `json:"warnings"`
	Tolerance topology.Tolerance `json:"tolerance"`
	// Notes say what some node will not tell.
	Notes   []string `json:"notes"`
	History []Totals `json:"history"`
}

// Totals are the cluster's figures. Keys and memory are those of the primaries that have slots.
type Totals struct {
	TimeMillis        int64 `json:"time_ms"`
	RequestsPerSecond int64 `json:"requests_per_second"`
	Keys              int64 `json:"keys"`
	MemoryBytes       int64 `json:"memory_bytes"`
	MaxMemoryBytes    int64 `json:"max_memory_bytes"` // 0 if any has no limit
	Clients           int64 `json:"clients"`
}

// Shard is a primary that has slots, or replicas, or is about to get some.
type Shard struct {
	// Name and Number stay with the shard through failovers and moves, while it is watched.
	Name       string              `json:"name"`
	Number     int                 `json:"number"`
	Primary    string              `json:"primary"` // an ID
	Slots      []string            `json:"slots"`
	SlotCount  int                 `json:"slot_count"`
	Replicas   int                 `json:"replicas"`
	InStep     int                 `json:"replicas_in_step"`
	Durability topology.Durability `json:"durability"`
}

// Node is a member. Its figures are zero unless it is reachable.
type Node struct {
	ID        string `json:"id"`
	Addr      string `json:"addr"`
	Role      string `json:"role"` // primary, replica or witness
	Shard     string `json:"shard"`
	Zone      string `json:"zone"` // or else its host
	Reachable bool   `json:"reachable"`
	// Trouble is a word or two on what is wrong with it, if anything is.
	Trouble string `json:"trouble,omitempty"`

	Keys              int64  `json:"keys"`
	MemoryBytes       int64  `json:"memory_bytes"`
	MaxMemoryBytes    int64  `json:"max_memory_bytes"`
	RequestsPerSecond int64  `json:"requests_per_second"`
	Clients           int64  `json:"clients"`
	LagBytes          *int64 `json:"lag_bytes,omitempty"`
}

// Move is a running move of slots between two shards.
type Move struct {
	Slots     []string `json:"slots"`
	SlotCount int      `json:"slot_count"`
	From      string   `json:"from"`
	To        string   `json:"to"`
	State     string   `json:"state"`
	Keys      int64    `json:"keys"`
	TotalKeys int64    `json:"total_keys"`
}

// HotKey is a key with an estimate of how often it is used.
type HotKey struct {
	Key               string `json:"key"`
	Shard             string `json:"shard"`
	RequestsPerSecond int64  `json:"requests_per_second"`
}

// HotSlot is a slot with an estimate of how often its keys are used.
type HotSlot struct {
	Slot              int    `json:"slot"`
	Shard             string `json:"shard"`
	RequestsPerSecond int64  `json:"requests_per_second"`
}

// Client is a connection to a node.
type Client struct {
	Addr              string `json:"addr"`
	Name              string `json:"name"`
	User              string `json:"user"`
	Node              string `json:"node"`
	Command           string `json:"command"` // its last
	RequestsPerSecond int64  `json:"requests_per_second"`
	BytesPerSecond    int64  `json:"bytes_per_second"`
}

// SlowCommand is an entry of a node's slow log.
type SlowCommand struct {
	Time    time.Time `json:"time"`
	Micros  int64     `json:"microseconds"`
	Node    string    `json:"node"`
	Client  string    `json:"client"`
	Command string    `json:"command"`
}

// Event is something that has happened.
type Event struct {
	Time time.Time `json:"time"`
	Kind string    `json:"kind"` // election, move, failure or member
	Text string    `json:"text"`
}
