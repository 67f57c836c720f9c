package acl

import (
	"slices"
	"sync"
	"time"
)

const (
	// A refusal that repeats one of the latest entries soon enough is counted in it.
	mergeEntries = 10
	mergeWindow  = time.Minute
	// MaxLoggedBytes is how much of a name an entry keeps.
	MaxLoggedBytes = 4 << 10
)

// Context says where a refused command stood.
type Context string

// The contexts, as ACL LOG names them.
const (
	TopLevel      Context = "toplevel"
	InTransaction Context = "multi"
	InScript      Context = "lua"
)

// Refusal is what makes entries alike.
type Refusal struct {
	Reason       Reason
	Context      Context
	Object, User string
}

// Entry is a refusal that has happened Count times.
type Entry struct {
	Refusal
	ID, Count        int64
	Created, Updated time.Time
	// Client describes the last client that was refused.
	Client string
}

// Log holds the latest refusals, and counts all. It is safe for concurrent use.
type Log struct {
	mu      sync.Mutex
	entries []Entry // the latest last
	nextID  int64
	counts  [reasons]int64
}

// Add records a refusal, and keeps at most limit entries.
func (l *Log) Add(refusal Refusal, client string, now time.Time, limit int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts[refusal.Reason]++
	entry := Entry{Refusal: refusal, ID: l.nextID, Created: now}
	for i := len(l.entries) - 1; i >= max(len(l.entries)-mergeEntries, 0); i-- {
		if old := l.entries[i]; old.Refusal == refusal && now.Sub(old.Updated) <= mergeWindow {
			entry, l.entries = old, slices.Delete(l.entries, i, i+1)
			break
		}
	}
	if entry.Count++; entry.Count == 1 {
		l.nextID++
	}
	entry.Updated, entry.Client = now, client
	l.entries = append(l.entries, entry)
	excess := max(len(l.entries)-limit, 0)
	clear(l.entries[:excess])
	l.entries = l.entries[excess:]
}

// Latest returns at most n entries, the latest first.
func (l *Log) Latest(n int) []Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	latest := slices.Clone(l.entries[max(len(l.entries)-n, 0):])
	slices.Reverse(latest)
	return latest
}

// Clear removes the entries.
func (l *Log) Clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = nil
}

// Count returns how many refusals have had a reason.
func (l *Log) Count(reason Reason) int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.counts[reason]
}

// ResetCounts zeroes what Count returns.
func (l *Log) ResetCounts() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts = [reasons]int64{}
}
