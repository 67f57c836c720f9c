//go:build chaos

package linearizability

import (
	"fmt"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/testkit/history"
	"github.com/slotd/slotd/slots"
)

// kind is the use to which a key is put.
type kind int

const (
	register kind = iota
	counter
	list
	queue
	kinds
)

func (k kind) String() string { return [kinds]string{"register", "counter", "list", "queue"}[k] }

// The cost of a check is exponential in the open operations of a history. A key
// is therefore replaced once it has a few, and each client can add one more.
const (
	maxOperations = 200
	maxOpen       = 2
)

// key is the history of a key that is being written.
type key struct {
	history.History
	kind kind
	open int
}

// group is the keys in one slot, of which one of each kind is in use.
type group struct {
	tag   string
	slot  slots.Slot
	round int
	began time.Time

	mu        sync.Mutex
	keys      []*key
	current   [kinds]*key
	lastWrite time.Duration // when the latest acknowledged write was sent
}

// newGroups spreads groups evenly over the slots.
func newGroups(count, round int) []*group {
	groups, began := make([]*group, count), time.Now()
	for n, left := 0, count; left > 0; n++ {
		tag := fmt.Sprintf("{%d}", n)
		slot := slots.ForKey([]byte(tag))
		if i := int(slot) * count / slots.Count; groups[i] == nil {
			groups[i] = &group{tag: tag, slot: slot, round: round, began: began}
			left--
		}
	}
	return groups
}

func (g *group) now() time.Duration { return time.Since(g.began) }

func (g *group) key(kind kind) *key {
	g.mu.Lock()
	defer g.mu.Unlock()
	if k := g.current[kind]; k == nil || len(k.Operations) >= maxOperations || k.open >= maxOpen {
		name := fmt.Sprintf("%s%s-%d-%d", g.tag, kind, g.round, len(g.keys))
		g.current[kind] = &key{History: history.History{Key: name, Began: g.began}, kind: kind}
		g.keys = append(g.keys, g.current[kind])
	}
	return g.current[kind]
}

func (g *group) record(k *key, op history.Operation) {
	g.mu.Lock()
	defer g.mu.Unlock()
	k.Operations = append(k.Operations, op)
	if op.IsOpen() {
		k.open++
	}
	if op.Outcome == history.Done && (op.Verb == history.Write || op.Verb == history.Increment || op.Verb == history.Push) {
		g.lastWrite = max(g.lastWrite, op.Sent)
	}
}

func (g *group) writtenAfter(moment time.Time) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.lastWrite > moment.Sub(g.began)
}
