package condition

// Kind is one cause for which a node refuses or holds requests.
type Kind uint8

// The kinds, with a cause before those that may follow from it.
const (
	ShuttingDown Kind = iota
	Loading
	LoopStuck
	ProxyCutOff
	DiskFailing
	NodesConfUnwritable
	ReplicationHalted
	Recovering
	ShardWaiting
	ReplicaOutOfStep
	NoVoterMajority
	SlotsUnassigned
	SlotsFailed
	NoLease
	NoShardMajority
	NotCounted
	MajoritySlow
	VotersSlow
	MoveStranded
	SlotsHeld
	TooFewReplicas
	OutOfMemory
	ClientPause
	WritesPaused
	BusyScript
	KeysHeld
	WriteBacklog
	TooManyClients

	// Kinds is how many there are.
	Kinds
)

// Effect says what a condition stops.
type Effect string

// The effects, as CLUSTER INFO names them.
const (
	Requests Effect = "requests"
	Writes   Effect = "writes"
	Slots    Effect = "slots"    // the requests for some slots
	Failover Effect = "failover" // the node's part as a replica or a voter
	None     Effect = "none"     // every slot can still be written
)

type description struct {
	name    string
	effect  Effect
	unready bool
	// brief kinds are part of normal work, and count only once they have lasted.
	brief  bool
	remedy string
}

// String returns the name that logs, metrics and CLUSTER INFO use.
func (k Kind) String() string { return k.describe().name }

func (k Kind) describe() description { return descriptions[k] }

var descriptions = [Kinds]description{
	ShuttingDown: {
		name: "shutting_down", effect: Writes, unready: true,
		remedy: "Let it stop. SHUTDOWN ABORT calls off a wait for replicas.",
	},
	Loading: {
		name: "loading", effect: Requests, unready: true,
		remedy: "Wait. INFO persistence shows the progress.",
	},
	LoopStuck: {
		name: "loop_stuck", effect: Requests,
		remedy: "Wait for the command to end, and then look for it in SLOWLOG. A primary that stays stuck is replaced.",
	},
	ProxyCutOff: {
		name: "proxy_cut_off", effect: Requests, unready: true,
		remedy: "Run clustertool check on the cluster, and see that the proxy can reach its nodes.",
	},
	DiskFailing: {
		name: "disk_failing", effect: Writes, unready: true,
		remedy: "Free space on the disk of dir, or repair it. A primary hands over by itself if it has a healthy replica.",
	},
	NodesConfUnwritable: {
		name: "nodes_conf_unwritable", effect: Failover, unready: true,
		remedy: "Free space on the disk of cluster-config-file, or mend its permissions.",
	},
	ReplicationHalted: {
		name: "replication_halted", effect: Failover, unready: true,
		remedy: "Mend what keeps it from applying that write, such as an older release or a lower limit, and restart it.",
	},
	Recovering: {
		name: "recovering", effect: Requests, unready: true,
		remedy: "Start the shard's replicas. CLUSTER FAILOVER FORCE on this node ends the wait, and gives up what only they hold.",
	},
	ShardWaiting: {
		name: "shard_waiting", effect: Failover, unready: true,
		remedy: "Start the primary. CLUSTER FAILOVER FORCE on this node promotes it, and gives up the writes that it lacks.",
	},
	ReplicaOutOfStep: {
		name: "replica_out_of_step", effect: Failover, unready: true,
		remedy: "Let it finish syncing. If this lasts, see that the primary runs, and check masterauth.",
	},
	NoVoterMajority: {
		name: "no_voter_majority", effect: Requests, unready: true,
		remedy: "Start the voters, and open the bus ports between them. If most are gone for good, CLUSTER FAILOVER TAKEOVER " +
			"on a survivor of each shard resumes, and may lose acknowledged writes.",
	},
	SlotsUnassigned: {
		name: "slots_unassigned", effect: Slots,
		remedy: "Run clustertool fix, or clustertool create for a new cluster.",
	},
	SlotsFailed: {
		name: "slots_failed", effect: Slots,
		remedy: "Start that primary. CLUSTER INFO on its replicas says why none has taken over.",
	},
	NoLease: {
		name: "no_lease", effect: Requests, unready: true,
		remedy: "See that the voters run and can write their nodes.conf, and that UDP and TCP pass both ways between the bus ports.",
	},
	NoShardMajority: {
		name: "no_shard_majority", effect: Requests, unready: true,
		remedy: "Start the shard's members. If most are gone for good, CLUSTER FAILOVER TAKEOVER on a survivor resumes, " +
			"and may lose acknowledged writes.",
	},
	NotCounted: {
		name: "not_counted", effect: Failover, unready: true,
		remedy: "Let it catch up. If this lasts, check its disk and masterauth.",
	},
	MajoritySlow: {
		name: "majority_slow", effect: Requests, brief: true,
		remedy: "Look for members of the shard that are frozen or cut off, or whose disks hang.",
	},
	VotersSlow: {
		name: "voters_slow", effect: Writes, brief: true,
		remedy: "See that a majority of the voters runs, and can write its nodes.conf.",
	},
	MoveStranded: {
		name: "move_stranded", effect: Slots,
		remedy: "Start the primary that the slots were moving to, or CLUSTER FORGET it if it is gone for good.",
	},
	SlotsHeld: {
		name: "slots_held", effect: Slots, brief: true,
		remedy: "See that both sides of the move and the voters reach each other. CLUSTER GETSLOTMIGRATIONS shows the move.",
	},
	TooFewReplicas: {
		name: "too_few_replicas", effect: Writes,
		remedy: "Start or add replicas, or lower min-replicas-to-write.",
	},
	OutOfMemory: {
		name: "out_of_memory", effect: Writes,
		remedy: "Delete keys, raise maxmemory, choose a maxmemory-policy that can evict, or add a shard.",
	},
	ClientPause: {
		name: "client_pause", effect: Writes,
		remedy: "Wait for its timeout. CLIENT UNPAUSE ends a pause of writes.",
	},
	WritesPaused: {
		name: "writes_paused", effect: Writes, brief: true,
		remedy: "Wait: a handover that its replica does not finish is given up. If this recurs, read that replica's log.",
	},
	BusyScript: {
		name: "busy_script", effect: Slots, unready: true,
		remedy: "Send SCRIPT KILL or FUNCTION KILL. If the script has written, only SHUTDOWN NOSAVE ends it.",
	},
	KeysHeld: {
		name: "keys_held", effect: None, brief: true,
		remedy: "Wait for it to end. CLIENT LIST shows whose it is.",
	},
	WriteBacklog: {
		name: "write_backlog", effect: None, brief: true,
		remedy: "Look for a slow disk, or a slow link to a replica that syncs or to the target of a move. If memory is nearly full, lower maxmemory.",
	},
	TooManyClients: {
		name: "too_many_clients", effect: None,
		remedy: "Close idle connections, or raise maxclients and ulimit -n.",
	},
}
