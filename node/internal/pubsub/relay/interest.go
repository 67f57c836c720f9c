package relay

import (
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/pubsub"
)

// Interest is the receiving side: it observes the broker, and keeps the nodes
// that publish informed of what it subscribes to. The zero value is ready.
type Interest struct {
	mu        sync.Mutex
	names     map[bucket]int       // how many subscribed names each bucket holds
	change    uint64               // the number of the last bucket added
	followers map[string]*Follower // by node ID
	waiters   []waiter             // in order of change
}

// Follower is a link from another node, as the receiving side sees it.
type Follower struct {
	interest *Interest
	nodeID   string
	sink     pubsub.Sink
	closed   atomic.Bool
	agreed   int // the revision; it belongs to whoever reads the link

	// Guarded by interest.mu.
	acknowledged uint64
	leaseEnd     time.Time
}

type waiter struct {
	change  uint64
	timeout *time.Timer // calls done if the leases run out first
	done    func()
}

// Subscribed implements pubsub.Observer.
func (in *Interest) Subscribed(kind pubsub.Kind, name string) {
	b := bucketOf(kind, name)
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.names == nil {
		in.names = map[bucket]int{}
	}
	if in.names[b]++; in.names[b] == 1 {
		in.change++
		in.broadcastLocked("add", decimal(uint64(b)), decimal(in.change))
	}
}

// Abandoned implements pubsub.Observer.
func (in *Interest) Abandoned(kind pubsub.Kind, name string) {
	b := bucketOf(kind, name)
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.names[b]--; in.names[b] == 0 {
		delete(in.names, b)
		in.broadcastLocked("remove", decimal(uint64(b)))
	}
}

func (in *Interest) broadcastLocked(words ...string) {
	if len(in.followers) == 0 {
		return
	}
	frame := pushFrame(words...)
	for _, f := range in.followers {
		f.sink.Push(frame)
	}
}

// Spreading reports whether some node could still skip this one for a message that
// the present subscriptions match.
func (in *Interest) Spreading() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.spreadTimeLocked() > 0
}

// AfterSpread calls done once no node can, on another goroutine and within a second.
func (in *Interest) AfterSpread(done func()) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.waiters = append(in.waiters, waiter{in.change, time.AfterFunc(in.spreadTimeLocked(), done), done})
	in.releaseLocked()
}

// spreadTimeLocked returns what is left of the last lease of a node that is behind.
func (in *Interest) spreadTimeLocked() (longest time.Duration) {
	for _, f := range in.followers {
		if f.acknowledged < in.change {
			longest = max(longest, time.Until(f.leaseEnd))
		}
	}
	return longest
}

// releaseLocked ends the wait for each change that every lease holder has seen.
func (in *Interest) releaseLocked() {
	spread, now := in.change, time.Now()
	for _, f := range in.followers {
		if now.Before(f.leaseEnd) {
			spread = min(spread, f.acknowledged)
		}
	}
	for len(in.waiters) > 0 && in.waiters[0].change <= spread {
		if w := in.waiters[0]; w.timeout.Stop() {
			go w.done()
		}
		in.waiters[0] = waiter{}
		in.waiters = in.waiters[1:]
	}
}

// Follow accepts a link and sends it the present interest. It closes the node's
// earlier link, whose last messages could otherwise arrive after the new one's first.
func (in *Interest) Follow(nodeID string, sink pubsub.Sink) *Follower {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.followers == nil {
		in.followers = map[string]*Follower{}
	}
	if earlier := in.followers[nodeID]; earlier != nil {
		earlier.closed.Store(true)
	}
	f := &Follower{interest: in, nodeID: nodeID, sink: sink, acknowledged: in.change}
	in.followers[nodeID] = f
	var set bucketSet
	for b := range in.names {
		set.add(b)
	}
	sink.Push(pushFrame("interest", string(set[:]), decimal(revision)))
	in.releaseLocked()
	return f
}

// Agree notes the revision that the other node has stated.
func (f *Follower) Agree(theirs int) { f.agreed = min(theirs, revision) }

// Skips reports whether what the node sends may be unknown here, and is then to be skipped.
func (f *Follower) Skips() bool { return f.agreed >= skippingRevision }

// Renew grants a lease. The answer follows every change made so far.
func (f *Follower) Renew(token []byte) {
	f.interest.mu.Lock()
	defer f.interest.mu.Unlock()
	f.leaseEnd = time.Now().Add(lease)
	f.sink.Push(pushFrame("renewed", string(token)))
}

// Acknowledge notes that the node has applied the changes up to the given one.
func (f *Follower) Acknowledge(change uint64) {
	f.interest.mu.Lock()
	defer f.interest.mu.Unlock()
	f.acknowledged = max(f.acknowledged, min(change, f.interest.change))
	f.interest.releaseLocked()
}

// Close forgets the link.
func (f *Follower) Close() {
	f.interest.mu.Lock()
	defer f.interest.mu.Unlock()
	if !f.closed.Swap(true) {
		delete(f.interest.followers, f.nodeID)
		f.interest.releaseLocked()
	}
}

// Closed reports whether the link was closed or replaced, and is to be refused.
func (f *Follower) Closed() bool { return f.closed.Load() }

func pushFrame(words ...string) []byte {
	frame := resp.AppendCommand(nil, words...)
	frame[0] = byte(resp.Push)
	return frame
}

func decimal(n uint64) string { return strconv.FormatUint(n, 10) }
