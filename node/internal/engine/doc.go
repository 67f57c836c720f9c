// Package engine runs requests against the store.
//
// A Spec declares a command, and its handler, in a package under commands/,
// reads like the command's manual page. Everything that commands share happens
// here, in this order (see Worker.Serve):
//
//  1. A batch of requests is parsed, and its keys are hashed and prefetched.
//  2. Each request is prechecked: its arity, and what its client may do.
//  3. The slots of its keys are locked. The node's state and the Router then
//     admit it, refuse it or make it wait. A transaction queues it.
//  4. The handler runs.
//  5. Its effects go to the journal, blocked clients that it can satisfy are
//     served, and the slots are unlocked.
//
// A handler has four duties:
//
//   - It touches only the keys that its Spec declares, unless it is Exclusive
//     or visits slots with Call.WithSlot.
//   - It checks everything before it changes anything. If it returns an error,
//     that replaces whatever it has written to the reply.
//   - It calls Call.Changed for each key, once the change to that key is complete.
//   - If running it again could give another result, it says with Call.Propagate
//     what the journal is to hold instead.
//
// Whatever changes a key, a handler or the node itself, tells the key observer.
//
// The package knows no sockets. Whoever has one passes its bytes to Serve.
package engine
