package spec

import "iter"

// Flags say what a command does and when it may run.
type Flags uint32

// The flags that COMMAND shows, which mean what they do in Redis.
const (
	Write Flags = 1 << iota
	ReadOnly
	DenyOOM
	Admin
	PubSub
	NoScript
	Blocking
	Loading // allowed while the node loads its files
	Stale   // allowed on a replica that may not serve its data
	SkipMonitor
	SkipSlowlog
	Asking
	Fast
	NoAuth
	NoMandatoryKeys
	NoAsyncLoading
	NoMulti
	AllowBusy

	// The rest are not shown.

	// MayReplicate marks a command that is no write but may add to the journal.
	MayReplicate
	// Exclusive stops every other worker while the command runs. It may then
	// touch any key, and read any client and worker.
	Exclusive
	// ScansKeyspace marks a command that reads the data without naming keys, and may
	// visit slots one at a time. A transaction that has one is Exclusive. So is the
	// command in quorum mode, where it must not see a write that is not yet journaled.
	ScansKeyspace
	// Subscribed allows the command to a RESP2 client that has subscriptions.
	Subscribed
	// ConstantTime marks a command that takes constant time although Redis does not call it Fast.
	ConstantTime
	// Immediate runs the command at once inside MULTI, rather than queueing it.
	Immediate
	// Debugging puts a command and its subcommands behind enable-debug-command.
	Debugging
	// Scripted marks a command that runs a script, and so is Interruptible.
	Scripted
	// TakesTurn marks a script that must not run beside another of its kind: one that is expected to
	// leave its slots, or a function whose library has state. A transaction that has one is Exclusive.
	TakesTurn
	// Flushes marks a command that empties a database, which the Router may hold up.
	Flushes
)

// Names yields the flags as COMMAND shows them.
func (f Flags) Names() iter.Seq[string] {
	return bitNames(uint32(f), "write", "readonly", "denyoom", "admin", "pubsub", "noscript", "blocking",
		"loading", "stale", "skip_monitor", "skip_slowlog", "asking", "fast", "no_auth",
		"no_mandatory_keys", "no_async_loading", "no_multi", "allow_busy")
}

// Category is a set of ACL categories.
type Category uint32

// The ACL categories.
const (
	ACLKeyspace Category = 1 << iota
	ACLRead
	ACLWrite
	ACLSet
	ACLSortedSet
	ACLList
	ACLHash
	ACLString
	ACLBitmap
	ACLHyperLogLog
	ACLGeo
	ACLStream
	ACLPubSub
	ACLAdmin
	ACLFast
	ACLSlow
	ACLBlocking
	ACLDangerous
	ACLConnection
	ACLTransaction
	ACLScripting
	ACLJSON
	ACLSearch

	AllCategories Category = 1<<iota - 1
)

// Names yields the names of the categories, without the "@".
func (c Category) Names() iter.Seq[string] {
	return bitNames(uint32(c), "keyspace", "read", "write", "set", "sortedset", "list", "hash", "string",
		"bitmap", "hyperloglog", "geo", "stream", "pubsub", "admin", "fast", "slow", "blocking",
		"dangerous", "connection", "transaction", "scripting", "json", "search")
}

func bitNames(set uint32, names ...string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for bit, name := range names {
			if set&(1<<bit) != 0 && !yield(name) {
				return
			}
		}
	}
}

// MayWrite reports whether the command can change the data.
func (f Flags) MayWrite() bool {
	return f&Write != 0 || f&(Scripted|MayReplicate) == Scripted|MayReplicate
}

// UsesData reports whether a command's reply can tell anything about the keys.
func (f Flags) UsesData() bool {
	return f&(Write|ReadOnly|Scripted) != 0 || f&(MayReplicate|PubSub) == MayReplicate || f.ReportsOnKeyspace()
}

// ReportsOnKeyspace reports whether a command tells of keys that it does not name.
func (f Flags) ReportsOnKeyspace() bool { return f&(ScansKeyspace|Admin) == ScansKeyspace }
