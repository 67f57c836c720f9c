// Package clustercmd holds CLUSTER and the commands that steer routing.
package clustercmd

import (
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/cluster/moves"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/status/condition"
)

const errDisabled = engine.Error("ERR This instance has cluster support disabled")

type handlers struct {
	*cluster.Cluster
	moves                   *moves.Service
	conditions              *condition.Monitor
	slotsReply, shardsReply replyCache
}

// Commands returns the cluster group. Outside cluster mode member is nil, and
// every command says so.
func Commands(member *cluster.Cluster, moveService *moves.Service, conditions *condition.Monitor) []engine.Spec {
	h := &handlers{Cluster: member, moves: moveService, conditions: conditions}
	specs := []engine.Spec{
		{
			Name: "cluster", Arity: -2, Subcommands: h.subcommands(),
			Since: "3.0.0", Summary: "Shows and changes the cluster.",
		},
		{
			Name: "readonly", Arity: 1, Flags: spec.Loading | spec.Stale | spec.Fast, ACL: spec.ACLConnection, Handler: readOnly,
			Since: "3.0.0", Summary: "Lets this connection read from a replica.",
		},
		{
			Name: "readwrite", Arity: 1, Flags: spec.Loading | spec.Stale | spec.Fast, ACL: spec.ACLConnection, Handler: readWrite,
			Since: "3.0.0", Summary: "Undoes READONLY.",
		},
		{
			Name: "asking", Arity: 1, Flags: spec.Fast, ACL: spec.ACLConnection, Handler: asking,
			Since: "3.0.0", Summary: "Marks the next command as following an ASK redirection.",
		},
	}
	if member == nil {
		disable(specs)
		specs[1].Handler, specs[2].Handler = ifRedirected(readOnly), ifRedirected(readWrite)
	}
	return spec.InGroup("cluster", specs)
}

// ifRedirected is for a command that means something outside a cluster after CLIENT CAPA redirect.
func ifRedirected(handler func(*engine.Call) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if !c.Client.FollowsRedirects {
			return errDisabled
		}
		return handler(c)
	}
}

func disable(specs []engine.Spec) {
	for i := range specs {
		if disable(specs[i].Subcommands); specs[i].Handler != nil {
			specs[i].Handler = func(*engine.Call) error { return errDisabled }
		}
	}
}

func (h *handlers) subcommands() []engine.Spec {
	const (
		inspect = spec.Stale
		// What clients route by is known while the node loads its files.
		describe = inspect | spec.Loading
		// What says why the node does not serve is there during a busy script too.
		diagnose = describe | spec.AllowBusy
		change   = spec.Admin | spec.Stale | spec.NoAsyncLoading
	)
	varies := []string{"nondeterministic_output"}
	return []engine.Spec{
		{
			Name: "addslots", Arity: -3, Flags: change, Handler: h.addSlots,
			Usage: "<slot> [<slot> ...]",
			Since: "3.0.0", Summary: "Gives unassigned slots to this node.",
			Differences: "A replica refuses.",
		},
		{
			Name: "addslotsrange", Arity: -4, Flags: change, Handler: h.addSlotsRange,
			Usage: "<first> <last> [<first> <last> ...]",
			Since: "7.0.0", Summary: "Gives ranges of unassigned slots to this node.",
			Differences: "A replica refuses.",
		},
		{
			Name: "bumpepoch", Arity: 2, Flags: change, Tips: varies, Handler: h.bumpEpoch,
			Since: "3.0.0", Summary: "Gives this primary the highest config epoch, without a vote.",
		},
		{
			Name: "cancelslotmigrations", Arity: 2, Flags: change, Handler: h.cancelSlotMigrations,
			Since: "9.0.0", Summary: "Calls off the atomic moves from this node.",
			Differences: "Valkey's command.",
		},
		{
			Name: "count-failure-reports", Arity: 3, Flags: spec.Admin | inspect, Tips: varies, Handler: h.countFailureReports,
			Usage: "<node-id>",
			Since: "3.0.0", Summary: "Counts the other voters that cannot reach a node.",
		},
		{
			Name: "countkeysinslot", Arity: 3, Flags: inspect | spec.ScansKeyspace, Handler: countKeysInSlot,
			Usage: "<slot>",
			Since: "3.0.0", Summary: "Counts this node's keys in a slot.",
		},
		{
			Name: "delslots", Arity: -3, Flags: change, Handler: h.delSlots,
			Usage: "<slot> [<slot> ...]",
			Since: "3.0.0", Summary: "Unassigns slots.",
			Differences: "When a node gives up its own slots, every node sees them as unassigned.",
		},
		{
			Name: "delslotsrange", Arity: -4, Flags: change, Handler: h.delSlotsRange,
			Usage: "<first> <last> [<first> <last> ...]",
			Since: "7.0.0", Summary: "Unassigns ranges of slots.",
			Differences: "When a node gives up its own slots, every node sees them as unassigned.",
		},
		{
			Name: "failover", Arity: -2, Flags: change, Handler: h.failover,
			Usage: "[FORCE|TAKEOVER]",
			Since: "3.0.0", Summary: "Makes this replica take over from its primary.",
			Differences: "FORCE on a restarted primary makes it stop waiting for its replicas. FORCE is refused while a majority of the voters is out of reach. TAKEOVER on a primary that has lost its quorum, or the other listed voters, makes it serve alone.",
		},
		{
			Name: "flushslot", Arity: -3, Flags: spec.Write | spec.Admin | spec.Exclusive, ACL: spec.ACLKeyspace, Handler: h.flushSlot,
			Usage: "<slot> [ASYNC|SYNC]",
			Since: "9.0.0", Summary: "Deletes the keys of a slot.",
			Differences: "Valkey's command. It is redirected like a write to the slot.",
		},
		{
			Name: "flushslots", Arity: 2, Flags: change, Handler: h.flushSlots,
			Since: "3.0.0", Summary: "Gives up all slots of a node that has no keys.",
		},
		{
			Name: "forget", Arity: 3, Flags: change, Handler: h.forget,
			Usage: "<node-id>",
			Since: "3.0.0", Summary: "Removes a node from the cluster.",
			Differences: "The node stays forgotten everywhere until a MEET, not for a minute.",
		},
		{
			Name: "getkeysinslot", Arity: 4, Flags: inspect | spec.ScansKeyspace, Tips: varies, Handler: getKeysInSlot,
			Usage: "<slot> <count>",
			Since: "3.0.0", Summary: "Lists this node's keys in a slot.",
		},
		{
			Name: "getslotmigrations", Arity: 2, Flags: spec.Admin | inspect, Tips: varies, Handler: h.getSlotMigrations,
			Since: "9.0.0", Summary: "Describes the atomic moves to and from this node.",
			Differences: "Valkey's command. Adds the keys and bytes done and in all.",
		},
		engine.Help("5.0.0", 0),
		{
			Name: "info", Arity: 2, Flags: diagnose, Tips: varies, Handler: h.info,
			Since: "3.0.0", Summary: "Shows the state of the cluster and the bus's counters.",
			Differences: "Messages are counted in total, not by type. Adds the messages dropped, the bytes sent, the voters, and why the node refuses or holds requests.",
		},
		{
			Name: "keyslot", Arity: 3, Flags: describe, Handler: keySlot,
			Usage: "<key>",
			Since: "3.0.0", Summary: "Returns the slot of a key.",
		},
		{
			Name: "links", Arity: 2, Flags: describe, Tips: varies, Handler: h.links,
			Since: "7.0.0", Summary: "Lists the nodes that this one exchanges heartbeats with.",
			Differences: "Heartbeats are datagrams, so the send buffers are always empty.",
		},
		{
			Name: "meet", Arity: -4, Flags: change, Handler: h.meet,
			Usage: "<host> <port> [<bus-port>]",
			Since: "3.0.0", Summary: "Joins this node's cluster with another node's.",
			Differences: "Takes a host name too. The other node is not listed until it has answered.",
		},
		{
			Name: "migrateslots", Arity: -7, Flags: change, Handler: h.migrateSlots,
			Usage: "(SLOTSRANGE <first> <last> [<first> <last> ...] NODE <node-id> ...)",
			Since: "9.0.0", Summary: "Starts moving slots, with their keys, to other primaries.",
			Differences: "Valkey's command.",
		},
		{
			Name: "migration", Arity: -3, Flags: change, Handler: h.migration,
			Usage: "IMPORT <first> <last> [<first> <last> ...] | CANCEL (ID <move-id> | ALL) | STATUS [ID <move-id> | ALL]",
			Since: "8.4.0", Summary: "Starts an atomic move of slots to this primary, calls moves off, or describes them.",
			Differences: "A move that fails is not tried again, and either side can call one off. The states before the end are those of GETSLOTMIGRATIONS.",
		},
		{
			Name: "myid", Arity: 2, Flags: describe, Handler: h.myID,
			Since: "3.0.0", Summary: "Returns this node's ID.",
		},
		{
			Name: "myshardid", Arity: 2, Flags: describe, Tips: varies, Handler: h.myShardID,
			Since: "7.2.0", Summary: "Returns the ID of this node's shard.",
		},
		{
			Name: "nodes", Arity: 2, Flags: diagnose, Tips: varies, Handler: h.nodes,
			Since: "3.0.0", Summary: "Describes every node, a line each.",
		},
		{
			Name: "peers", Arity: 2, Flags: describe, Tips: varies, Handler: h.peers,
			Since: "7.2.0", Summary: "Maps each node's ID to the address at which other nodes reach it.",
			Differences: "slotd's own; Redis lacks it.",
		},
		{
			Name: "quorumlink", Arity: 5, Flags: spec.Admin | spec.NoScript | spec.NoMulti | spec.Loading, Handler: h.quorumLink,
			Usage: "<version> <primary-id> <replica-id>",
			Since: "7.2.0", Summary: "Internal: turns the connection into the link on which a member acknowledges writes.",
			Differences: "slotd's own.",
		},
		{
			Name: "replicas", Arity: 3, Flags: spec.Admin | inspect, Tips: varies, Handler: h.replicas,
			Usage: "<node-id>",
			Since: "5.0.0", Summary: "Describes the replicas of a primary.",
		},
		{
			Name: "replicate", Arity: -3, Flags: change, Handler: h.replicate,
			Usage: "<node-id> | NO ONE",
			Since: "3.0.0", Summary: "Makes this node a replica of a primary.",
			Differences: "As in Valkey, NO ONE makes a replica a primary without slots or keys.",
		},
		{
			Name: "reset", Arity: -2, Flags: spec.Admin | spec.Stale | spec.NoScript | spec.Exclusive, Handler: h.reset,
			Usage: "[SOFT|HARD]",
			Since: "3.0.0", Summary: "Takes this node out of its cluster.",
		},
		{
			Name: "saveconfig", Arity: 2, Flags: change, Handler: h.saveConfig,
			Since: "3.0.0", Summary: "Writes nodes.conf.",
		},
		{
			Name: "set-config-epoch", Arity: 3, Flags: change, Handler: h.setConfigEpoch,
			Usage: "<epoch>",
			Since: "3.0.0", Summary: "Gives a new node its first config epoch.",
		},
		{
			Name: "set-zone", Arity: 3, Flags: change, Handler: h.setZone,
			Usage: "<zone>",
			Since: "7.0.0", Summary: "Gives this node a zone, which counts while availability-zone is empty.",
			Differences: "slotd's own.",
		},
		{
			Name: "setslot", Arity: -4, Flags: change | spec.ScansKeyspace, Handler: h.setSlot,
			Usage: "<slot> (IMPORTING <node-id> | MIGRATING <node-id> | NODE <node-id> | STABLE) [TIMEOUT <milliseconds>]",
			Since: "3.0.0", Summary: "Opens, closes or assigns a slot that is moved key by key.",
			Differences: "NODE on the owner or on the named node tells the whole cluster, and on any other does nothing. It waits for no replica, so Valkey's TIMEOUT never passes.",
		},
		{
			Name: "shards", Arity: 2, Flags: describe, Tips: varies, Handler: h.shards,
			Since: "7.0.0", Summary: "Lists each shard's slots and nodes.",
		},
		{
			Name: "slaves", Arity: 3, Flags: spec.Admin | inspect, Tips: varies, Handler: h.replicas,
			Usage: "<node-id>",
			Since: "3.0.0", Summary: "The older name of CLUSTER REPLICAS.",
		},
		{
			Name: "slot-stats", Arity: -4, Flags: describe, Tips: varies, Handler: h.slotStats,
			Usage: "SLOTSRANGE <first> <last> | ORDERBY <metric> [LIMIT <count>] [ASC|DESC]",
			Since: "8.0.0", Summary: "Reports the keys, CPU time and traffic of this shard's slots.",
			Differences: "Bytes out are replies alone, without replication or delivered messages.",
		},
		{
			Name: "slots", Arity: 2, Flags: describe, Tips: varies, Handler: h.slots,
			Since: "3.0.0", Summary: "Lists each range of slots with the nodes that serve it.",
		},
		{
			Name: "spread", Arity: -2, Flags: change, Handler: h.spread,
			Usage: "[AFTER <milliseconds>]",
			Since: "7.0.0", Summary: "Lets this primary hand over to even out the zones, although a manual failover chose it. With AFTER, only puts such handovers off.",
			Differences: "slotd's own.",
		},
		{
			Name: "syncslots", Arity: -5, Flags: spec.Admin | spec.NoScript | spec.NoMulti | spec.Stale, Handler: h.syncSlots,
			Usage: "(<move-id> <source-id> <keys> | STORE <primary-id> <offset> (SYNC | SAVE) | ORDER (START | STATE | CANCEL) <move-id>) [<field> <value> ...]",
			Since: "9.0.0", Summary: "Internal: turns the connection into the link of an atomic move, has a replica store the moved keys, or carries an order from a move's target.",
			Differences: "Its arguments and its stream are slotd's own.",
		},
		{
			Name: "voters", Arity: -2, Flags: change, Tips: varies, Handler: h.voters,
			Usage: "[AUTO|PRIMARIES]",
			Since: "7.0.0", Summary: "Lists the voters, or says whether other nodes vote while there are fewer than three shards.",
			Differences: "slotd's own.",
		},
		{
			Name: "witness", Arity: 3, Flags: change, Handler: h.witness,
			Usage: "YES|NO",
			Since: "7.0.0", Summary: "Marks this primary without slots as one that is there only to vote, so that clustertool gives it none.",
			Differences: "slotd's own.",
		},
	}
}
