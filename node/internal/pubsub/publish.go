package pubsub

import (
	"strconv"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
)

// maxPooledFrame keeps one large message from pinning its buffer.
const maxPooledFrame = 64 << 10

// Publish delivers a message to the subscribers of the channel and of each pattern
// that matches it, and returns the number of deliveries.
func (b *Broker) Publish(channel, payload []byte) (deliveries int) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	if t := b.topics[Channel].byName[string(channel)]; t != nil {
		deliveries += b.deliver(t, ">3\r\n$7\r\nmessage\r\n", payload)
	}
	for _, t := range b.topics[Pattern].all {
		if glob.Match(t.name, channel) {
			deliveries += b.deliver(t, ">4\r\n$8\r\npmessage\r\n", channel, payload)
		}
	}
	return deliveries
}

// PublishShard is Publish for a shard channel, which no pattern matches.
func (b *Broker) PublishShard(channel, payload []byte) (deliveries int) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	if t := b.topics[ShardChannel].byName[string(channel)]; t != nil {
		return b.deliver(t, ">3\r\n$8\r\nsmessage\r\n", payload)
	}
	return 0
}

// deliver encodes one frame for all the subscribers of t: the header, the name of
// t, and the rest.
func (b *Broker) deliver(t *topic, header string, rest ...[]byte) int {
	buffer, ok := b.frames.Get().(*[]byte)
	if !ok {
		buffer = new([]byte)
	}
	frame := resp.AppendBulk(append((*buffer)[:0], header...), t.name)
	for _, text := range rest {
		frame = resp.AppendBulk(frame, text)
	}
	for _, s := range t.subscribers {
		s.sink.Push(frame)
	}
	if cap(frame) <= maxPooledFrame {
		*buffer = frame
		b.frames.Put(buffer)
	}
	return len(t.subscribers)
}

// PublishKeyspaceEvent announces an event on the kinds of channel that are enabled:
// the key's own, and the event's.
func (b *Broker) PublishKeyspaceEvent(enabled config.KeyspaceEvents, db int, event string, key []byte) {
	var room [128]byte
	channel := func(prefix string) []byte {
		return append(strconv.AppendInt(append(room[:0], prefix...), int64(db), 10), "__:"...)
	}
	if enabled&config.NotifyKeyspace != 0 {
		b.Publish(append(channel("__keyspace@"), key...), []byte(event))
	}
	if enabled&config.NotifyKeyevent != 0 {
		b.Publish(append(channel("__keyevent@"), event...), key)
	}
}
