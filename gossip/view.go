package gossip

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// View is the cluster as one node saw it at one moment. It never changes, and
// neither it nor its Nodes may be modified.
type View struct {
	Self         *Node
	Nodes        []*Node // in order of ID, with Self among them
	CurrentEpoch uint64

	// Down is set when the node is cut off from the majority of primaries, or
	// full coverage is required and a slot has no working owner.
	Down bool
	// Recovering is set while a restarted primary does not know whether a
	// replica has more data. No replica may copy from it meanwhile.
	Recovering bool
	// Waiting, if not empty, says why this node does not serve a shard that has
	// no working primary, and what an operator can do about it.
	Waiting string
	// Seats is the number of voters, of whom a majority must work. FillsSeats is
	// what [Agent.FillSeats] was last told, on any node.
	Seats      int
	FillsSeats bool
	// Witness says that this node has no slots, and by [Agent.SetWitness] is to get none.
	Witness bool
	// Run grows at each start of this node.
	Run uint64
	// Pause is not zero while a primary hands its shard over. It must hold
	// back writes until then, and confirm that in Status.Paused.
	Pause uint64

	// Moves are the atomic moves in progress. One may be listed by both its sides.
	Moves []Move
	// Leftovers are slots whose keys this node must drop: its shard has lost
	// them, or their move to it was aborted. See [Agent.Swept].
	Leftovers []slots.Range

	owners [slots.Count]uint16 // one more than the index in Nodes
}

// Node is a member of the cluster.
type Node struct {
	ID      string
	ShardID string
	// PrimaryID names the node that this one replicates. It is empty for a
	// primary.
	PrimaryID string

	// Addr is where other nodes connect to it as clients, as for replication.
	// It is invalid while a node that listens everywhere has met no other.
	// TLSAddr is the same for TLS. Either has port zero if the node lacks it.
	Addr, TLSAddr netip.AddrPort
	// Host, the ports and Hostname are what clients are told.
	Host          string
	Port, TLSPort uint16
	Hostname      string

	// Term is the epoch in which its shard's primary took over, as far as it knows.
	Term        uint64
	ConfigEpoch uint64 // a replica shows its primary's
	Slots       []slots.Range
	Open        []OpenSlot

	Suspected bool // it does not answer the viewing node
	Failed    bool // it does not answer a majority of the primaries
	Synced    bool // it is a replica that holds a copy of its shard's data
	Quorum    bool // as in Settings
	Votes     bool
	InStep    bool // it is a replica that lacks none of its primary's writes, as far as is known
	Sick      bool // as in Status
	// Stays is set on a primary that does not spread: it has been told not to, or an operator has chosen it.
	Stays bool
	// LinkKey is that of the node's Settings. It is empty for a node of an older release.
	LinkKey string
	// Zone is empty if the node has been given none. Its host, Addr.Addr(), then stands for one.
	Zone string
	// Promotable says that its settings let it take over unasked.
	Promotable bool
	// Outdated says that it ran the first release of slotd when it was last heard of.
	Outdated bool
}

// Owner returns the primary that owns slot, or nil.
func (v *View) Owner(slot slots.Slot) *Node {
	if i := v.owners[slot]; i != 0 {
		return v.Nodes[i-1]
	}
	return nil
}

// Node returns the member with the given ID, or nil.
func (v *View) Node(id string) *Node {
	i, found := slices.BinarySearchFunc(v.Nodes, id, func(n *Node, id string) int { return strings.Compare(n.ID, id) })
	if !found {
		return nil
	}
	return v.Nodes[i]
}

// IsPrimary reports whether the node replicates no other.
func (n *Node) IsPrimary() bool { return n.PrimaryID == "" }

// LinkAddr returns where another node connects to this one, with or without TLS.
func (n *Node) LinkAddr(tls bool) netip.AddrPort {
	if tls {
		return n.TLSAddr
	}
	return n.Addr
}

// ClientPort returns the port to tell a client that uses TLS or does not. A
// node that lacks that port is known by its other one.
func (n *Node) ClientPort(tls bool) uint16 {
	return wire.Endpoint{Port: n.Port, TLSPort: n.TLSPort}.ClientPort(tls)
}

func newView(s *protocol.Snapshot) *View {
	v := &View{CurrentEpoch: s.CurrentEpoch, Down: s.Down, Recovering: s.Recovering, Waiting: s.Waiting, Run: s.Run, Pause: s.Pause}
	v.Seats, v.FillsSeats, v.Witness = s.Seats, s.FillsSeats, s.Witness
	v.Moves, v.Leftovers = movesOf(s.Moves), s.Leftovers
	for _, m := range s.Members {
		n := &Node{
			ID: m.ID.String(), ShardID: m.Shard.String(),
			Addr: netip.AddrPortFrom(m.Peer.IP, m.Peer.Port), TLSAddr: netip.AddrPortFrom(m.Peer.IP, m.Peer.TLSPort),
			Host: m.Public.Host, Port: m.Public.Port, TLSPort: m.Public.TLSPort, Hostname: m.Public.Hostname,
			ConfigEpoch: m.Epoch, Slots: m.Owned, Open: openSlotsOf(m.Record),
			Suspected: m.Suspected, Failed: m.Failed, Synced: m.Synced, Term: m.Term, Quorum: m.Quorum,
			Votes: m.Votes, InStep: m.InStep, Sick: m.Sick, Stays: m.Stays, Zone: m.Zone, Promotable: m.Priority != 0 && !m.NoFailover,
			LinkKey:  m.LinkKey,
			Outdated: m.Outdated,
		}
		if !m.IsPrimary() {
			n.PrimaryID = m.Primary.String()
		}
		if m.ID == s.Self {
			v.Self = n
		}
		v.Nodes = append(v.Nodes, n)
		for _, r := range m.Owned {
			for slot := r.First; slot <= r.Last; slot++ {
				v.owners[slot] = uint16(len(v.Nodes))
			}
		}
	}
	return v
}
