package proxy

import (
	"bytes"
	"hash/maphash"
	"time"

	"github.com/slotd/slotd/slots"
)

const (
	// A lane keeps finished requests for reuse, up to these sizes of one and of all.
	maxSpareRequestBytes = 128 << 10
	maxSpareBytes        = 8 << 20
	requestOverheadBytes = 256

	// A request of this size travels alone: it would hold up a shared link, and a
	// node whose proto-max-bulk-len it exceeds closes the connection.
	largeRequestBytes = 1 << 20
)

// request is what goes to one node in one piece: a command, the part of one
// that is in one slot, or a transaction.
type request struct {
	pipeline *pipeline // nil once nobody waits for the reply
	pool     *pool
	bytes    []byte
	reply    []byte
	traits   traits
	state    state
	slot     slots.Slot
	// only is set for a request to a primary that has no slot to be found by.
	only *node
	// keys is a digest of the keys if there are several, or else zero.
	keys uint64
	// preamble counts the replies that come before the request's own.
	preamble int
	// confirmed counts the names of a subscribing request that the client has been told of.
	confirmed int

	// These concern the latest attempt.
	link    *link
	asked   *node  // where ASK has sent it
	skipped int    // replies before its own so far; -1 until the one to ASKING
	cause   []byte // the first error among them
	ran     bool   // or may have

	// These concern the attempts that have been refused.
	refusals  int
	heldSince time.Time
	heldFor   string // why it must wait; empty if it was only redirected
	awaits    string // an address that must be a member's before it is sent again

	// The first request of a command says how its reply is made: by merge, from
	// the next parts requests, or without one from its own reply alone.
	merge merge
	parts int
	order []uint16 // for MGET, the part that has each key
	// divided is the merge for a command that has been sent whole, should it have to be split after all.
	divided merge
}

// merge writes a command's reply to the lane's output.
type merge func(s *session, parts []*request)

type state uint8

const (
	unsent state = iota
	inFlight
	held // refused, and to be sent again
	answered
)

type traits uint32

const (
	// repeatable requests change nothing, so they can be sent again even if they have run.
	repeatable traits = 1 << iota
	// private requests have a link to themselves.
	private
	blocking
	// scripted requests choose their own error replies.
	scripted
	// forShard requests name a slot only to reach its primary.
	forShard
	// watching requests keep their link for the session.
	watching
	// pinned requests mean something only on the link that they are given.
	pinned
	transactional
	// unbracketed marks a transaction whose MULTI was refused.
	unbracketed
	publishing
	subscribing
	// restoring requests renew subscriptions without the client's knowledge.
	restoring
	// overdue requests have had their wait in the client's input, so they are tried but
	// not held. Otherwise a pipeline would wait out the timeout once for each.
	overdue
	// optional requests are given up if their node stalls.
	optional
	// forMember requests may go to a replica.
	forMember
	// acrossSlots requests have keys in several, and dividing ones are to be split, having been refused for that.
	acrossSlots
	dividing
	onReplica
	// selecting requests leave their link in another database.
	selecting
	popping
	feeding
	waiting // for replicas
	// uncertain requests have an error for a reply, but may have taken effect.
	uncertain
)

func (r *request) is(t traits) bool { return r.traits&t != 0 }

func (r *request) mayGoAnywhere() bool { return r.slot == anySlot && r.is(repeatable) && r.only == nil }

func (r *request) failed() bool { return isError(r.reply) }

func isError(reply []byte) bool { return len(reply) > 0 && reply[0] == '-' }

func hasCode(reply []byte, code string) bool { return bytes.HasPrefix(reply, []byte("-"+code)) }

func (r *request) size() int {
	return requestOverheadBytes + cap(r.bytes) + cap(r.reply) + 2*cap(r.order)
}

func (l *lane) newRequestLocked(slot slots.Slot, t traits) *request {
	last := len(l.spare) - 1
	if last < 0 {
		return &request{slot: slot, traits: t}
	}
	r := l.spare[last]
	l.spare[last], l.spare = nil, l.spare[:last]
	l.spareBytes -= r.size()
	r.slot, r.traits = slot, t
	return r
}

func (l *lane) recycleLocked(r *request) {
	if size := r.size(); size <= maxSpareRequestBytes && l.spareBytes+size <= maxSpareBytes {
		*r = request{bytes: r.bytes[:0], reply: r.reply[:0], order: r.order[:0]}
		l.spare, l.spareBytes = append(l.spare, r), l.spareBytes+size
	}
}

// keySet sums up the keys of a request.
type keySet struct {
	count int
	slot  slots.Slot
	// slots has one for each run of keys in the same slot, once there are two.
	slots      []slots.Slot
	first, sum uint64
	several    bool
	buffer     []slots.Slot // that slots may use
}

func (k *keySet) add(seed maphash.Seed, key []byte) {
	k.addIn(slots.ForKey(key), seed, key)
}

func (k *keySet) addIn(slot slots.Slot, seed maphash.Seed, key []byte) {
	hash := maphash.Bytes(seed, key)
	if k.count++; k.count == 1 {
		k.slot, k.first = slot, hash
	}
	if k.slots == nil && slot != k.slot {
		k.slots = k.buffer[:0]
		k.slots = append(k.slots, k.slot)
	}
	if n := len(k.slots); n > 0 && k.slots[n-1] != slot {
		k.slots = append(k.slots, slot)
	}
	k.several = k.several || hash != k.first
	k.sum += hash
}

func (k *keySet) crossSlot() bool { return k.slots != nil }

// allSlots returns the slots of the keys, some perhaps twice.
func (k *keySet) allSlots() []slots.Slot {
	if k.slots == nil && k.count > 0 {
		return []slots.Slot{k.slot}
	}
	return k.slots
}

func (k *keySet) traits() traits {
	if k.crossSlot() {
		return acrossSlots
	}
	return 0
}

// route returns the slot and keys fields of a request with these keys.
func (k *keySet) route() (slot slots.Slot, digest uint64) {
	switch {
	case k.count == 0:
		return anySlot, 0
	case k.several:
		return k.slot, k.sum | 1
	}
	return k.slot, 0
}
