// Package gate lets whole-node work stop every worker, at no cost to them in
// contention: each event loop passes a gate of its own, and such work closes them all.
package gate

import "sync"

// Gate is held shared by a running worker. The padding gives it a cache line of its own.
type Gate struct {
	mu sync.RWMutex
	_  [104]byte
}

// Enter waits for whole-node work to end, and holds more of it off until Leave.
// A goroutine must not enter twice, even through two gates.
func (g *Gate) Enter() { g.mu.RLock() }

// TryEnter is Enter, unless that would have to wait.
func (g *Gate) TryEnter() bool { return g.mu.TryRLock() }

// Leave undoes Enter.
func (g *Gate) Leave() { g.mu.RUnlock() }

// Set has one gate for each event loop, then one that all other workers share.
type Set []Gate

// NewSet returns the gates of a node with so many event loops.
func NewSet(loops int) Set { return make(Set, loops+1) }

// SharedIndex returns the index of the gate for the workers that are not loops.
func (s Set) SharedIndex() int { return len(s) - 1 }

// Exclude waits until no worker is between Enter and Leave, and keeps them all
// out until Readmit. The caller must not have entered.
func (s Set) Exclude() {
	for i := range s {
		s[i].mu.Lock()
	}
}

// Readmit undoes Exclude.
func (s Set) Readmit() {
	for i := range s {
		s[i].mu.Unlock()
	}
}
