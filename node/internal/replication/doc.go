// Package replication keeps copies of a node's data on other nodes, in Redis's
// protocol, so that either end of a link may be a Redis.
//
// The stream that a primary sends is its journal, byte for byte, and a replica
// relays that stream into its own. So a position in the journal is the
// replication offset on every node of a chain, and a history's ID with an offset
// names one state of the data. A replica whose state is in the primary's backlog
// resumes from there. Any other gets a snapshot first.
//
// A link is this node's connection to its primary, and a replica is another
// node's connection to this one. A node in a chain has both.
//
// The role and the history change only while no command runs, and the journal
// grows only from inside a command. Locks are taken in this order: the engine's
// gate, the configuration's, the Service's, the journal's. Methods that take a
// Call are for handlers; those that close the gate themselves say so.
package replication
