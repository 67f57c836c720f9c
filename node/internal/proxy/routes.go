package proxy

import (
	"slices"
	"time"

	"github.com/slotd/slotd/slots"
)

// anySlot stands for the slot of a request without keys. Its owner is the first
// primary that answers, so that publishers and subscribers usually meet on one node.
const anySlot slots.Slot = slots.Count

// everySlot is verified if any slot has been since a node last refused a request.
const everySlot = anySlot + 1

// node is what a lane knows of one address.
type node struct {
	addr string
	// failure is why the last dial failed. While it is set, only a probe dials.
	failure      error
	failingSince time.Time
	probing      bool
	// stalled says that a shared link has waited long for a reply.
	stalled bool
	// lostSlots says that the node has had slots, and has none now.
	lostSlots bool
	// losses counts the links that have broken.
	losses uint64
}

// routes is a lane's map of the slots: the topology, corrected by redirections.
type routes struct {
	topology *topology
	patched  bool // owners differ from the topology
	nodes    map[string]*node
	owners   [slots.Count + 1]*node
	// verified marks the slots whose owner has served them since it last refused.
	verified [everySlot + 1]bool
	// nearest maps primaries to the replicas that take their reads. It is immutable.
	nearest map[string]string
	// epoch changes with any owner.
	epoch uint64
	// fetch is the number of discovery's latest attempt, and fetchFailure its error.
	fetch        uint64
	fetchFailure error
}

func (r *routes) node(addr string) *node {
	n := r.nodes[addr]
	if n == nil {
		n = &node{addr: addr}
		r.nodes[addr] = n
	}
	return n
}

func (r *routes) setOwner(slot slots.Slot, n *node) {
	if r.owners[slot] != n {
		r.owners[slot], r.verified[slot], r.verified[everySlot] = n, false, false
		r.epoch++
	}
}

// patch follows a MOVED.
func (r *routes) patch(slot slots.Slot, n *node) {
	r.setOwner(slot, n)
	r.patched, n.lostSlots = true, false
}

func (r *routes) install(t *topology) {
	if t == r.topology && !r.patched {
		return
	}
	for _, n := range r.owners {
		if n != nil {
			n.lostSlots = true
		}
	}
	var owners [slots.Count]*node
	for _, run := range t.runs {
		n := r.node(run.addr)
		n.lostSlots = false
		for slot := run.First; slot <= run.Last; slot++ {
			owners[slot] = n
		}
	}
	for slot, n := range &owners {
		r.setOwner(slots.Slot(slot), n)
	}
	r.topology, r.patched = t, false
	r.chooseKeylessNode()
}

// chooseKeylessNode picks the owner of anySlot.
func (r *routes) chooseKeylessNode() {
	if shards := r.topology.shards; len(shards) > 0 {
		answering := slices.IndexFunc(shards, func(s run) bool {
			n := r.node(s.addr)
			return n.failure == nil && !n.stalled
		})
		r.setOwner(anySlot, r.node(shards[max(answering, 0)].addr))
	}
}

func (r *routes) whyUnserved() string {
	if len(r.topology.runs) == 0 && r.fetchFailure != nil {
		return "the proxy cannot learn the cluster's slots: " + r.fetchFailure.Error()
	}
	return "no node serves the slot"
}

// noteDial records whether a node could be reached.
func (r *routes) noteDial(n *node, err error) {
	if n.failure == nil {
		n.failingSince = time.Now()
	}
	n.failure = err
	r.chooseKeylessNode()
}
