// Package migrate moves slots between the shards of a cluster.
//
// # Plans
//
// [BalanceSlots], [BalanceMemory], [Choose] and [Distribute] work out which slots
// go where. They do no I/O and depend only on the present state, so planning again
// after an interruption gives the work that is left.
//
// # Moves
//
// A [Service] runs one node's side of its atomic moves. The source goes through
// these states:
//
//	Queued        it proposes the move, until a majority of the voters has stored it
//	Connecting    it opens a link to the target, which empties the slots
//	Snapshotting  it sends the slots' keys, as commands
//	Streaming     it sends later writes, until the target has saved and nearly caught up
//	Paused        requests for the slots wait, until the target's shard holds every write
//	Committing    it asks the cluster to commit, and waits for the outcome
//	CleaningUp    the node that does not own the slots deletes its copy
//
// The target is Receiving until it cleans up. A failure at any step makes the source
// ask for an abort. The package never decides who owns a slot: both sides read the
// outcome from the [Cluster], as safety rests on the promises of its elections.
//
// # The caller's duties
//
// The caller implements [Cluster], [Node] and [Files], and must also:
//
//   - Hand the arguments and the connection of CLUSTER SYNCSLOTS to [Service.Accept],
//     after it has authenticated the client.
//   - Hide the slots on the target from clients, expiry and eviction, from the time
//     that [Cluster.Admit] returns until the move has ended.
//   - Serve the slots on neither side while the outcome is open, even after a restart
//     or a failover. A [Source.Pause] lasts only as long as its process.
//   - Abort an undecided move whose source has restarted or been replaced.
//   - Delete the copy that has lost, from memory and from the files.
//   - Return from every method that takes a context once the context ends.
//   - Call [Service.Close] before it stops what the interfaces depend on.
//
// Moves run concurrently, so those three must be safe for concurrent use.
package migrate
