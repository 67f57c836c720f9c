// Package relay carries published messages to the other nodes of a cluster.
//
// A node that publishes opens a link to each peer: one TCP connection to the
// peer's client port, which keeps every publisher's messages in order. Over it
// the peer describes its interest, a fixed-size set of hash buckets that covers
// its channels and patterns, and reports each change. A message travels only to
// the peers whose interest covers it.
//
// Skipping a peer is safe only if the copy of its interest is current, or a client
// could subscribe there, publish here and miss its own message. So the copy is held
// on a lease. The publishing node renews the lease while it has messages, and skips
// a peer only for a message published within the lease; any other waits for the
// next renewal. The peer, for its part, confirms a new subscription only once every
// lease holder has acknowledged the change or its lease has run out. A subscription
// thus costs one round trip while other nodes are publishing, nothing while they are
// not, and at most one lease when a publisher has hung.
//
// Delivery is at most once. Messages are lost when a link breaks under them, when
// the peer cannot be reached, and when its queue is full.
//
// The publishing node sends these commands, which have no reply but an error:
//
//	PUBSUBLINK OPEN version from-id to-id
//	PUBSUBLINK REVISION revision
//	PUBSUBLINK RENEW token
//	PUBSUBLINK ACK change
//	PUBSUBLINK PUBLISH|SPUBLISH channel payload
//
// and the peer pushes these, in the order in which things happened:
//
//	interest bits revision  the answer to OPEN
//	renewed token           the answer to RENEW
//	add bucket change       changes are numbered, and acknowledged
//	remove bucket
//
// The two ends speak the lower of their revisions. A peer at the first states none,
// and is sent no REVISION. From the second on, both skip the commands, pushes and
// trailing words that they do not know. Every command has at least one argument.
package relay

import "time"

// Version is that of the protocol, which includes the hash and the lease. Any
// other is refused, so additions raise the revision instead.
const Version = 1

const (
	revision = 2
	// skippingRevision is the first that skips what it does not know.
	skippingRevision = 2
)

const (
	// lease is how long a peer counts a renewal from when it gets it.
	lease = time.Second
	// trust is how long the holder counts it from when it asked, leaving a
	// margin for clocks that run at different rates.
	trust = lease * 9 / 10
)
