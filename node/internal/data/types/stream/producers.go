package stream

import (
	"maps"
	"slices"

	"github.com/tidwall/btree"

	"github.com/slotd/slotd/internal/rdb"
)

// ProducersFeature is what an error calls idempotent XADD.
const ProducersFeature = "idempotent XADD"

// Retention says how long receipts are kept, and how many for each producer.
type Retention struct{ Seconds, MaxReceipts int }

// Producers remembers which entry each recent message of each producer has become,
// so that a message that is sent again is not added again. A receipt is as old as its entry's ID.
type Producers struct {
	Retention
	// Added counts the receipts ever made, and Duplicates the messages that had one.
	Added, Duplicates int64

	stream *Stream
	byName btree.Map[string, *producer]
	swept  string // the name at which the search for old receipts goes on
}

type producer struct {
	entries    map[string]ID // by message
	messages   []string      // oldest first
	generation uint64        // see Stream.generation
}

const (
	producersOverhead = 160
	producerOverhead  = 400
	receiptOverhead   = 72
)

// Producers returns nil until Retain has been called.
func (s *Stream) Producers() *Producers { return s.producers }

// Retain sets how receipts are kept. A change forgets those that there are.
func (s *Stream) Retain(retention Retention) {
	if s.producers == nil {
		s.producers = &Producers{stream: s}
		s.size += producersOverhead
	}
	if p := s.producers; p.Retention != retention {
		for _, name := range p.byName.Keys() {
			p.dropWhile(name, func(*producer) bool { return true })
		}
		p.Retention = retention
	}
}

func (p *Producers) clone(s *Stream) *Producers {
	if p == nil {
		return nil
	}
	return &Producers{Retention: p.Retention, Added: p.Added, Duplicates: p.Duplicates, stream: s, byName: *p.byName.Copy()}
}

func (p *Producers) isOld(id ID, nowMs int64) bool {
	return id.Ms < uint64(max(nowMs-int64(p.Seconds)*1000, 0))
}

// Find returns the entry that a message has become, if its receipt is still kept.
func (p *Producers) Find(name, message []byte, nowMs int64) (id ID, found bool) {
	if sender, known := p.byName.Get(string(name)); known {
		id, found = sender.entries[string(message)]
	}
	return id, found && !p.isOld(id, nowMs)
}

// Record makes a receipt. It also drops the old ones of this producer and of two
// others in turn, so that producers that have gone away do not pile up.
func (p *Producers) Record(name, message []byte, id ID, nowMs int64) {
	old := func(sender *producer) bool { return p.isOld(sender.entries[sender.messages[0]], nowMs) }
	p.dropWhile(string(name), old)
	for range 2 {
		next := ""
		p.byName.Ascend(p.swept+"\x00", func(name string, _ *producer) bool {
			next = name
			return false
		})
		p.swept = next
		p.dropWhile(next, old)
	}
	p.add(string(name), string(message), id)
	p.Added = SaturatingIncrement(p.Added)
}

func (p *Producers) add(name, message string, id ID) {
	sender := p.writable(name)
	if _, known := sender.entries[message]; known {
		sender.messages = slices.DeleteFunc(sender.messages, func(other string) bool { return other == message })
	} else {
		p.stream.size += receiptOverhead + len(message)
	}
	sender.entries[message], sender.messages = id, append(sender.messages, message)
	p.dropWhile(name, func(sender *producer) bool { return len(sender.messages) > p.MaxReceipts })
}

// dropWhile drops a producer's oldest receipts, and the producer with its last.
func (p *Producers) dropWhile(name string, unwanted func(*producer) bool) {
	sender, known := p.byName.Get(name)
	for known && unwanted(sender) {
		sender = p.writable(name)
		oldest := sender.messages[0]
		delete(sender.entries, oldest)
		sender.messages[0], sender.messages = "", sender.messages[1:]
		p.stream.size -= receiptOverhead + len(oldest)
		if known = len(sender.messages) > 0; !known {
			p.byName.Delete(name)
			p.stream.size -= producerOverhead + len(name)
		}
	}
}

// writable creates a producer that is missing, and forks one that may be shared.
func (p *Producers) writable(name string) *producer {
	sender, known := p.byName.Get(name)
	switch generation := p.stream.generation; {
	case !known:
		sender = &producer{entries: map[string]ID{}, generation: generation}
		p.stream.size += producerOverhead + len(name)
	case sender.generation != generation:
		sender = &producer{maps.Clone(sender.entries), slices.Clone(sender.messages), generation}
	default:
		return sender
	}
	p.byName.Set(name, sender)
	return sender
}

// Count returns how many producers have receipts that are still kept, and how many those are.
func (p *Producers) Count(nowMs int64) (producers, receipts int) {
	for sender := range values(&p.byName) {
		if first := slices.IndexFunc(sender.messages, func(m string) bool { return !p.isOld(sender.entries[m], nowMs) }); first >= 0 {
			producers, receipts = producers+1, receipts+len(sender.messages)-first
		}
	}
	return producers, receipts
}

func (p *Producers) export() *rdb.Producers {
	out := &rdb.Producers{Seconds: uint64(p.Seconds), MaxReceipts: uint64(p.MaxReceipts), Added: uint64(p.Added), Duplicates: uint64(p.Duplicates)}
	p.byName.Scan(func(name string, sender *producer) bool {
		receipts := make([]rdb.Receipt, len(sender.messages))
		for i, message := range sender.messages {
			receipts[i] = rdb.Receipt{Message: message, ID: rdb.StreamID(sender.entries[message])}
		}
		out.List = append(out.List, rdb.Producer{Name: name, Receipts: receipts})
		return true
	})
	return out
}

// The bounds of a Retention.
const (
	MaxReceiptSeconds = 86_400
	MaxReceipts       = 10_000
)

func (s *Stream) loadProducers(from *rdb.Producers) {
	s.Retain(Retention{int(min(max(from.Seconds, 1), MaxReceiptSeconds)), int(min(max(from.MaxReceipts, 1), MaxReceipts))})
	p := s.producers
	p.Added, p.Duplicates = max(int64(from.Added), 0), max(int64(from.Duplicates), 0)
	for _, sender := range from.List {
		for _, receipt := range sender.Receipts {
			p.add(sender.Name, receipt.Message, ID(receipt.ID))
		}
	}
}
