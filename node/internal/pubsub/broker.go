// Package pubsub delivers published messages to the subscribers on one node.
//
// Any goroutine may publish. A message is with every subscriber's Sink by the time
// Publish returns, so each sees a publisher's messages in the order they were sent.
package pubsub

import (
	"slices"
	"sync"

	"github.com/slotd/slotd/internal/glob"
)

// Kind is a namespace of subscriptions.
type Kind uint8

// The kinds of subscription.
const (
	Channel Kind = iota
	Pattern
	ShardChannel

	kinds = iota
)

// Observer learns of each name that gains its first subscriber or loses its last.
// It is called with the broker locked.
type Observer interface {
	Subscribed(kind Kind, name string)
	Abandoned(kind Kind, name string)
}

// Broker knows who subscribes to what. The zero value has no subscribers.
type Broker struct {
	// Observer is optional, and is set before the first subscription.
	Observer Observer

	// mu is held for reading throughout a delivery, so once Unsubscribe has
	// returned no message of that subscription is still on its way to the Sink.
	mu     sync.RWMutex
	topics [kinds]topicSet

	frames sync.Pool // of *[]byte
}

// topic is a channel or a pattern with at least one subscriber.
type topic struct {
	name        string
	subscribers []*Subscriber
	position    int // in topicSet.all
}

// topicSet keeps a slice beside the map because every message visits every pattern.
type topicSet struct {
	byName map[string]*topic
	all    []*topic
}

func (set *topicSet) add(name string) *topic {
	if set.byName == nil {
		set.byName = map[string]*topic{}
	}
	t := &topic{name: name, position: len(set.all)}
	set.byName[name] = t
	set.all = append(set.all, t)
	return t
}

func (set *topicSet) remove(t *topic) {
	delete(set.byName, t.name)
	set.all[len(set.all)-1].position = t.position
	set.all = swapRemove(set.all, t.position)
}

// swapRemove fills position i with the last element.
func swapRemove[T any](s []*T, i int) []*T {
	last := len(s) - 1
	s[i] = s[last]
	s[last] = nil
	return s[:last]
}

// Names returns the subscribed names of a kind that match a glob pattern, sorted.
func (b *Broker) Names(kind Kind, pattern []byte) []string {
	var names []string
	b.mu.RLock()
	for _, t := range b.topics[kind].all {
		if glob.Match(pattern, t.name) {
			names = append(names, t.name)
		}
	}
	b.mu.RUnlock()
	slices.Sort(names)
	return names
}

// NameCount returns how many names of a kind have a subscriber.
func (b *Broker) NameCount(kind Kind) int {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return len(b.topics[kind].all)
}

// SubscriberCount returns how many subscribe to exactly that name.
func (b *Broker) SubscriberCount(kind Kind, name []byte) int {
	b.mu.RLock()
	defer b.mu.RUnlock()
	if t := b.topics[kind].byName[string(name)]; t != nil {
		return len(t.subscribers)
	}
	return 0
}
