// Package nodesconf reads and writes nodes.conf, in Redis's format.
//
// Each node has a line as in CLUSTER NODES. What Redis does not keep goes on
// "vars" lines of name and value pairs, whose unknown names Redis skips:
//
//	vars format 1 cluster HEX boot N dataTerm N dataOffset N
//	vars node ID version N term N priority N synced 0|1 [quorum 1] [peer IP:PORT@BUS] [peerTLS PORT] [claims RANGES]
//	vars extension ID version N validity N [serial N tenure T revoked N [inStep IDS] [behind IDS]] [zone NAME] [stays 1] [unknown HEX]
//	vars mover ID serial N phase NAME [move ID shard ID peer ID slots RANGES]
//	vars opener ID slot [SLOT->-ID]
//	vars leftovers RANGES
//	vars sealed T offset N
//	vars absent IDS
//	vars seating N epoch N serial N [keeper ID] [seats IDS]
//	vars uninformed 1
//	vars zone NAME
//	vars pinned ID run N
//	vars forgotten ID count N
//	vars votedFor ID shard ID epoch N
//	vars currentEpoch N lastVoteEpoch N
//
// peer is given where it differs from the announced address, and claims where
// a node claims more than it owns. The last line is required, so a file that
// was cut short is noticed.
//
// Every release skips the lines and names that it does not know, so what is new
// gets a new name, and the format stays 1 for as long as a rollback is safe.
package nodesconf

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
)

const formatVersion = 1

// AppendLine appends a node's line, with its newline. The member's times count
// from origin, and tls says which of its ports to give.
func AppendLine(dst []byte, m *protocol.Member, self wire.ID, origin time.Time, tls bool) []byte {
	dst = fmt.Appendf(dst, "%s %s:%d@%d", m.ID, m.Public.Host, m.Public.ClientPort(tls), m.Public.BusPort)
	if m.Public.Hostname != "" {
		dst = fmt.Appendf(dst, ",%s", m.Public.Hostname)
	}
	return appendStatus(dst, m, self, origin)
}

func appendStatus(dst []byte, m *protocol.Member, self wire.ID, origin time.Time) []byte {
	primary, link := "-", "connected"
	if !m.IsPrimary() {
		primary = m.Primary.String()
	}
	if m.ID != self && (m.Suspected || m.PongReceived == 0) {
		link = "disconnected"
	}
	unixMilli := func(at time.Duration) int64 {
		if at == 0 {
			return 0
		}
		return max(origin.Add(at).UnixMilli(), 0)
	}
	dst = fmt.Appendf(dst, " %s %s %d %d %d %s",
		flags(m, self), primary, unixMilli(m.PingSent), unixMilli(m.PongReceived), m.Epoch, link)
	for _, r := range m.Owned {
		dst = append(append(dst, ' '), r.String()...)
	}
	if m.ID == self {
		dst = appendOwnOpenSlots(dst, m.Open)
	}
	return append(dst, '\n')
}

func flags(m *protocol.Member, self wire.ID) string {
	var names []string
	add := func(name string, on bool) {
		if on {
			names = append(names, name)
		}
	}
	add("myself", m.ID == self)
	add("master", m.IsPrimary())
	add("slave", !m.IsPrimary())
	add("fail?", m.Suspected && !m.Failed)
	add("fail", m.Failed)
	add("noaddr", m.ID != self && !m.HasAddress())
	add("nofailover", m.NoFailover)
	return strings.Join(names, ",")
}

// Format returns the whole file. members describe state.Records.
func Format(state *protocol.State, members []protocol.Member, origin time.Time) []byte {
	var text []byte
	for i := range members {
		m := &members[i]
		text = fmt.Appendf(text, "%s %s:%d@%d,%s,shard-id=%s",
			m.ID, m.Public.Host, m.Public.Port, m.Public.BusPort, m.Public.Hostname, m.Shard)
		if m.Public.TLSPort != 0 {
			text = fmt.Appendf(text, ",tls-port=%d", m.Public.TLSPort)
		}
		text = appendStatus(text, m, state.Self, origin)
	}
	text = fmt.Appendf(text, "vars format %d cluster %016x boot %d dataTerm %d dataOffset %d\n",
		formatVersion, state.Cluster, state.Boot, state.Joined.Term, state.Joined.Offset)
	for i := range members {
		text = appendExtensionVars(appendNodeVars(text, &members[i], state.Self), &members[i])
		text = appendMoveVars(text, &members[i], state.Self)
	}
	if len(state.Leftovers) > 0 {
		text = fmt.Appendf(text, "vars leftovers %s\n", joinRanges(state.Leftovers))
	}
	text = appendPlacementVars(appendRecoveryVars(text, state), state)
	for _, t := range state.Tombstones {
		text = fmt.Appendf(text, "vars forgotten %s count %d\n", t.ID, t.Count)
	}
	for _, v := range state.OpenVotes {
		text = fmt.Appendf(text, "vars votedFor %s shard %s epoch %d\n", v.Candidate, v.Shard, v.Epoch)
	}
	return fmt.Appendf(text, "vars currentEpoch %d lastVoteEpoch %d\n", state.CurrentEpoch, state.LastVoteEpoch)
}

func appendNodeVars(dst []byte, m *protocol.Member, self wire.ID) []byte {
	synced := 0
	if m.Synced {
		synced = 1
	}
	dst = fmt.Appendf(dst, "vars node %s version %d term %d priority %d synced %d", m.ID, versionWithoutExtension(m, self), m.Term, m.Priority, synced)
	if m.Quorum {
		dst = append(dst, " quorum 1"...)
	}
	if m.Peer != addressOf(m.Public) {
		dst = append(dst, " peer "...)
		dst = fmt.Appendf(m.Peer.IP.AppendTo(dst), ":%d@%d", m.Peer.Port, m.Peer.BusPort)
		if m.Peer.TLSPort != 0 {
			dst = fmt.Appendf(dst, " peerTLS %d", m.Peer.TLSPort)
		}
	}
	if !slices.Equal(m.Slots, m.Owned) {
		dst = fmt.Appendf(dst, " claims %s", joinRanges(m.Slots))
	}
	return append(dst, '\n')
}

// addressOf returns the address that an endpoint names, without an IP if its
// host is not one.
func addressOf(e wire.Endpoint) wire.Address {
	ip, _ := netip.ParseAddr(e.Host)
	return wire.Address{IP: ip.Unmap().WithZone(""), Port: e.Port, TLSPort: e.TLSPort, BusPort: e.BusPort}
}
