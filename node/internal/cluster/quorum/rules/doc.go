// Package rules decides, within one shard, who may add to the journal and which
// part of it can never be undone. It is a pure state machine without a clock:
// whatever the cluster says about who should lead, and however late messages
// come, it stays safe. docs/concepts/consistency.md has the argument.
//
// # The caller's duties
//
// A Machine is not safe for concurrent use. After every input the caller
//
//  1. stores State durably if Unsaved, and then calls Saved,
//  2. makes the node's data obey Role, and passes the result to Observe,
//  3. repeats both until neither has anything left to do,
//  4. and only then acts on Standing, or sends a Notice or a Report.
//
// Messages state the sender's whole position, so they may be lost, delayed,
// duplicated and reordered. One that is lost must be sent again some time.
package rules
