// Package proxy makes a cluster look like one server, for clients that know no
// redirections.
//
// It stands where a node has its engine: the server gives it each client's
// bytes, and carries its links to the nodes on the same event loops. Each loop
// has a lane, which shares nothing with the others but the topology.
//
//	session   a client: what it has logged in as, queued, watched and subscribed to
//	pipeline  a session's requests in order, from when they are taken until they are answered
//	link      a connection to a node, as one user, in one protocol and one database
//
// A request is copied once on its way in and its reply once on its way out. A
// link sends all that one turn of the loop has queued on it in a single write.
//
// # Order
//
// A node may refuse a request and run the one behind it, and sending the first
// again would then swap them. So a client's request follows another for the
// same slot only where both must share a fate: on the same link, to a node that
// was last seen serving the slot, and not behind a request with other keys, which
// a half-moved slot can refuse alone. Otherwise it stays in the client's input.
// After a refusal the pipeline takes nothing new, waits for all its replies, and
// sends the refused requests again under the same rule. If a node did start to
// serve between two requests, the overtaken one fails rather than run late.
package proxy
