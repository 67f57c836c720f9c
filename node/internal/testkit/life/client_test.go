package life

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/slots"
)

// A slot has about this many keys. The first few are never deleted, so that any copy can be told from an empty one.
const (
	keysPerSlot = 10
	lastingKeys = 2
)

// A slot is one of the few that have keys. It has a client of its own.
type slot struct {
	number slots.Slot
	tag    string
	keys   []*key
	client client

	shard *shard
	// since is when its move to that shard was ordered, and arrived when that was seen to end.
	since, arrived time.Duration
	// orders are the moves that have been ordered since it came there, by target.
	orders map[*shard]*move
	// open is a key-by-key move that has yet to end.
	open     *move
	flushing bool
	// auditor is the process whose copy was last checked, and nil if a check is due.
	auditor *process
	ackedAt time.Duration // when the last acknowledged write was sent
}

// A key is set once, to its own name, and may then be deleted. So a copy shows which writes it has.
type key struct {
	number int // in the order of their SETs
	slot   *slot
	// promise is the acknowledged write that decides whether the key exists, if that is known.
	promise *write
}

func (k *key) String() string { return fmt.Sprintf("{%s}%d", k.slot.tag, k.number) }

// A write is a request, with what the world knew when it was acknowledged.
type write struct {
	key      *key
	deletes  bool
	keyless  bool // it was a FLUSHALL
	by       *process
	term     uint64
	sent, at time.Duration
	// laterKeys is the first number of the keys that were set after it.
	laterKeys int
	// cutOffFor is how long a partition had kept its node from a majority, or zero.
	cutOffFor time.Duration
	// stalled are the nodes whose links to its node may have been open but carried nothing.
	stalled []*machine
}

func (wr *write) String() string {
	verb := "SET"
	if wr.keyless {
		verb = "FLUSHALL of"
	} else if wr.deletes {
		verb = "DEL"
	}
	return fmt.Sprintf("%s %s (slot %d, acknowledged by %s at %.3f)", verb, wr.key, wr.key.slot.number, wr.by.name, wr.at.Seconds())
}

// agrees reports whether a copy shows the key as the write left it.
func (wr *write) agrees(held holding) bool { return held[wr.key.number] != wr.deletes }

// isIn reports whether a copy has had the write. One that is older than a deleted key has not.
func (wr *write) isIn(held holding) bool {
	return wr.agrees(held) && (!wr.deletes || slices.ContainsFunc(wr.key.slot.keys, func(k *key) bool {
		return k.number >= wr.laterKeys && held[k.number]
	}))
}

// A client stays with a node for as long as that acknowledges, even on the wrong side of a partition.
type client struct {
	rng     *rand.Rand
	link    *link
	restsTo time.Duration
	pending *write
	// overruled says that a flush has crossed the pending write, whose acknowledgement then promises nothing.
	overruled bool
}

func (w *world) addSlots(s *shard, first, last slots.Slot) {
	for n, added := 0, 0; added < slotsPerShard; n++ {
		tag := fmt.Sprint("t", n)
		if number := slots.ForKey([]byte(tag)); first <= number && number <= last {
			rng := rand.New(rand.NewPCG(w.seed, uint64(number)))
			w.slots = append(w.slots, &slot{number: number, tag: tag, shard: s, orders: map[*shard]*move{}, client: client{rng: rng}})
			added++
		}
	}
}

// work lets a slot's client take its reply, and send its next request when that is due.
func (w *world) work(s *slot) {
	c := &s.client
	if c.pending != nil {
		reply := c.link.receive()
		if reply == "" && w.now()-c.pending.sent > replyPatience {
			reply = noReply
		}
		if reply != "" {
			w.conclude(s, reply)
		}
	}
	if c.pending != nil || w.quiet || w.now() < c.restsTo {
		return
	}
	c.restsTo = w.now() + time.Duration(c.rng.Int64N(int64(w.pace)))
	if c.link == nil {
		c.link = w.dial(w.machines[c.rng.IntN(len(w.machines))])
	}
	if c.link == nil {
		c.restsTo = 0
		return
	}
	c.pending, c.overruled = w.nextWrite(s), false
	w.sendPending(c)
}

func (w *world) nextWrite(s *slot) *write {
	var present []*key
	for _, k := range s.keys {
		if k.promise != nil && !k.promise.deletes {
			present = append(present, k)
		}
	}
	if rng := s.client.rng; len(present) > lastingKeys && rng.IntN(2*keysPerSlot) < len(present) {
		return &write{key: present[lastingKeys+rng.IntN(len(present)-lastingKeys)], deletes: true}
	}
	k := &key{number: len(w.keys), slot: s}
	w.keys, s.keys = append(w.keys, k), append(s.keys, k)
	return &write{key: k}
}

func (w *world) sendPending(c *client) {
	c.pending.sent = w.now()
	if name := c.pending.key.String(); c.pending.deletes {
		c.link.send("DEL", name)
	} else {
		c.link.send("SET", name, name)
	}
}

func (w *world) conclude(s *slot, reply string) {
	c := &s.client
	wr := c.pending
	c.pending = nil
	switch {
	case reply == ":0": // the promise stands, for the audit to judge
		s.auditor = nil
		return
	case !isError(reply):
		w.acknowledge(wr, c.link.to)
		if s.ackedAt = wr.sent; !c.overruled {
			wr.key.promise = wr
		}
		w.auditAfter(wr)
		return
	case !isRefusal(reply):
		wr.key.promise = nil
	}
	_ = c.link.socket.Close()
	c.link = nil
	if words := strings.Fields(reply); words[0] == "-MOVED" || words[0] == "-ASK" {
		to := netip.MustParseAddrPort(words[2]).Addr()
		if c.link = w.dial(w.machines[to.As4()[3]-1]); c.link == nil || w.quiet {
			return
		}
		if words[0] == "-ASK" {
			c.link.send("ASKING")
		}
		c.pending = wr
		w.sendPending(c)
	}
}

func (w *world) acknowledge(wr *write, by *process) {
	w.tally.add("writes acknowledged")
	wr.by, wr.at, wr.laterKeys = by, w.now(), len(w.keys)
	if by.view != nil {
		wr.term = by.view.Self.Term
	}
	partitioned := false
	for _, m := range w.machines {
		cut := w.cutUntil[[2]*machine{by.machine, m}] >= wr.sent
		if partitioned = partitioned || cut; cut || m.darkUntil >= wr.sent {
			wr.stalled = append(wr.stalled, m)
		}
	}
	if partitioned && by.inTouchAt < w.now() {
		wr.cutOffFor = max(wr.sent-by.inTouchAt, 1)
	}
}

// noteStall is for the writes that are acknowledged, but may be on their way to a replica as a cut comes.
func (w *world) noteStall(from, to *machine) {
	for _, k := range w.keys {
		if wr := k.promise; wr != nil && wr.by.machine == from && w.now()-wr.at <= 2*maxDelay {
			wr.stalled = append(slices.Clip(wr.stalled), to)
		}
	}
}

// hurry has every client that is free write now, so that a fault finds writes on their way.
func (w *world) hurry() {
	for _, s := range w.slots {
		s.client.restsTo = 0
		w.work(s)
	}
}
