// Package slowlog keeps the most recent commands that took long to run, or were large.
package slowlog

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

// An entry keeps this much of a command, so that the log's size is bounded by
// its length.
const (
	maxArgs     = 32
	maxArgBytes = 128
)

// Entry is one command.
type Entry struct {
	ID int64
	At time.Time
	// Cost is in microseconds or in bytes, by what the log is for.
	Cost       int64
	Args       []string
	ClientAddr string
	ClientName string
}

// Log is safe for concurrent use. The zero value is empty.
type Log struct {
	mu      sync.Mutex
	entries []Entry // oldest first
	nextID  int64
}

// Add gives the entry its ID and an abridged copy of args, and keeps it among
// the newest maxLen.
func (l *Log) Add(entry Entry, args [][]byte, maxLen int) {
	entry.Args = abridge(args)

	l.mu.Lock()
	defer l.mu.Unlock()
	entry.ID = l.nextID
	l.nextID++
	l.entries = append(l.entries, entry)
	if excess := len(l.entries) - maxLen; excess > 0 {
		clear(l.entries[:excess])
		l.entries = l.entries[excess:]
	}
}

func abridge(args [][]byte) []string {
	kept := make([]string, min(len(args), maxArgs))
	for i := range kept {
		switch arg := args[i]; {
		case i == maxArgs-1 && len(args) > maxArgs:
			kept[i] = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case len(arg) > maxArgBytes:
			kept[i] = fmt.Sprintf("%s... (%d more bytes)", arg[:maxArgBytes], len(arg)-maxArgBytes)
		default:
			kept[i] = string(arg)
		}
	}
	return kept
}

// Newest returns up to n entries, newest first.
func (l *Log) Newest(n int) []Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	entries := slices.Clone(l.entries[max(len(l.entries)-n, 0):])
	slices.Reverse(entries)
	return entries
}

// Len returns the number of entries.
func (l *Log) Len() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.entries)
}

// Reset empties the log. IDs are not reused.
func (l *Log) Reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = nil
}
