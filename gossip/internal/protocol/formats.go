package protocol

import "github.com/slotd/slotd/gossip/internal/wire"

// Nodes of different releases share a bus. Each message says whether its sender
// understands format 2, and a node is spoken to in the best format that it does.
//
// A record loses its extension on the way through format 1. The whole record
// then outranks the stripped one of the same version, and the digest of format
// 2 covers extensions, so the usual repair restores it.

// isExtensible reports whether the node understands format 2. Its record may be
// from before a rollback, so its own messages come first.
func (n *node) isExtensible() bool {
	if n.latest.Kind != 0 {
		return n.has(wire.Extensible)
	}
	return n.Extended
}

// isOfFirstRelease gives a newcomer the benefit of the doubt until it has spoken, as its
// first record usually comes stripped. A record from Redis's file has no version.
func (n *node) isOfFirstRelease() bool {
	return !n.isExtensible() && n.Version > 0 && (n.latest.Kind != 0 || !n.newcomer)
}

// isNeedlesslyBasic reports whether an introduction is in format 1 only because
// its sender cannot be sure that this node understands format 2.
func isNeedlesslyBasic(msg *wire.Message) bool {
	return !msg.Extended && msg.Flags&wire.Extensible != 0 && msg.Kind != wire.State
}

// awaitWhole passes over a stripped record, which would void the in-sync lists
// until the whole one came. A node that has moved must hear from this one first.
func (m *Machine) awaitWhole(n *node, stripped *wire.Record) {
	if stripped.Peer != n.Peer {
		m.sendTo(stripped.Peer.Bus(), wire.Update, wire.Message{Header: wire.Header{To: n.ID.Tag(), Extended: true}, Records: m.introduction()})
	}
}

// digestIn returns the digest of this node's state as a format holds it.
func (m *Machine) digestIn(extended bool) uint64 {
	if extended {
		return m.digest ^ m.extensionDigest
	}
	return m.digest
}

// differs reports whether the sender of a header had another state than this node has.
func (m *Machine) differs(h *wire.Header) bool { return h.Digest != m.digestIn(h.Extended) }
