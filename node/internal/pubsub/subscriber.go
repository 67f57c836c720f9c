package pubsub

import (
	"slices"
	"sync/atomic"

	"github.com/slotd/slotd/internal/resp"
)

// Sink is the connection of a subscriber.
type Sink interface {
	// Push queues a RESP3 push, which differs from the RESP2 form in its first
	// byte alone. It is called from any goroutine, and must not block, keep the
	// frame or call the broker.
	Push(frame []byte)
}

// Subscriber is one client's subscriptions.
type Subscriber struct {
	broker *Broker
	sink   Sink
	// places holds the subscriber's position in each of its topics. The
	// broker's lock guards it.
	places [kinds]map[*topic]int
	counts [kinds]atomic.Int64
	bytes  atomic.Int64
}

// NewSubscriber returns a subscriber with no subscriptions. The broker refers to
// it only while it has some.
func (b *Broker) NewSubscriber(sink Sink) *Subscriber {
	return &Subscriber{broker: b, sink: sink}
}

// Count returns the number of subscriptions of a kind.
func (s *Subscriber) Count(kind Kind) int { return int(s.counts[kind].Load()) }

// Bytes returns about the memory that the subscriptions take, as if nobody shared them.
func (s *Subscriber) Bytes() int64 { return s.bytes.Load() }

func (t *topic) bytes() int64 { return int64(200 + len(t.name)) }

// Active reports whether there is a subscription of any kind.
func (s *Subscriber) Active() bool {
	return s.Count(Channel)+s.Count(Pattern)+s.Count(ShardChannel) > 0
}

// Names returns the subscriptions of a kind, sorted.
func (s *Subscriber) Names(kind Kind) []string {
	s.broker.mu.RLock()
	names := make([]string, 0, len(s.places[kind]))
	for t := range s.places[kind] {
		names = append(names, t.name)
	}
	s.broker.mu.RUnlock()
	slices.Sort(names)
	return names
}

// Subscribe adds a subscription, unless it exists.
func (s *Subscriber) Subscribe(kind Kind, name []byte) {
	b := s.broker
	b.mu.Lock()
	defer b.mu.Unlock()
	t := b.topics[kind].byName[string(name)]
	if t == nil {
		t = b.topics[kind].add(string(name))
		if b.Observer != nil {
			b.Observer.Subscribed(kind, t.name)
		}
	}
	if _, exists := s.places[kind][t]; exists {
		return
	}
	if s.places[kind] == nil {
		s.places[kind] = map[*topic]int{}
	}
	s.places[kind][t] = len(t.subscribers)
	t.subscribers = append(t.subscribers, s)
	s.counts[kind].Add(1)
	s.bytes.Add(t.bytes())
}

// Unsubscribe ends a subscription, if it exists.
func (s *Subscriber) Unsubscribe(kind Kind, name []byte) {
	s.broker.mu.Lock()
	defer s.broker.mu.Unlock()
	t := s.broker.topics[kind].byName[string(name)]
	if _, exists := s.places[kind][t]; exists {
		s.leaveLocked(kind, t)
	}
}

// UnsubscribeAll ends every subscription.
func (s *Subscriber) UnsubscribeAll() {
	s.broker.mu.Lock()
	defer s.broker.mu.Unlock()
	for kind := range Kind(kinds) {
		for t := range s.places[kind] {
			s.leaveLocked(kind, t)
		}
	}
}

func (s *Subscriber) leaveLocked(kind Kind, t *topic) {
	place := s.places[kind][t]
	t.subscribers[len(t.subscribers)-1].places[kind][t] = place
	t.subscribers = swapRemove(t.subscribers, place)
	delete(s.places[kind], t)
	s.counts[kind].Add(-1)
	s.bytes.Add(-t.bytes())
	if len(t.subscribers) > 0 {
		return
	}
	s.broker.topics[kind].remove(t)
	if s.broker.Observer != nil {
		s.broker.Observer.Abandoned(kind, t.name)
	}
}

// CloseShardChannels unsubscribes everyone from the shard channels for which gone
// is true, and tells them so, which is their cue to subscribe on another node.
func (b *Broker) CloseShardChannels(gone func(channel string) bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	w := resp.Writer{RESP3: true}
	// Backwards, because a removal moves the last topic into the gap.
	for _, t := range slices.Backward(b.topics[ShardChannel].all) {
		if !gone(t.name) {
			continue
		}
		for _, s := range slices.Backward(t.subscribers) {
			w.Truncate(0)
			w.Push(3)
			w.BulkString("sunsubscribe")
			w.BulkString(t.name)
			w.Int(s.Count(ShardChannel) - 1)
			s.sink.Push(w.Bytes())
			s.leaveLocked(ShardChannel, t)
		}
	}
}
