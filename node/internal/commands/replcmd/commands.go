// Package replcmd has the commands that set up, inspect and wait for replication.
package replcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/replication"
)

type handlers struct{ *replication.Service }

// Commands returns the package's rows of the command table.
func Commands(service *replication.Service) []engine.Spec {
	const (
		admin      = spec.Admin | spec.NoScript
		changeRole = admin | spec.Stale | spec.Exclusive
		sync       = admin | spec.NoAsyncLoading | spec.NoMulti | spec.Exclusive
	)
	h := handlers{service}
	everyShard := []string{"request_policy:all_shards", "response_policy:agg_min"}
	return spec.InGroup("server", []engine.Spec{
		{
			Name: "replicaof", Arity: 3, Flags: changeRole | spec.NoAsyncLoading, Handler: h.replicaOf,
			Since: "5.0.0", Summary: "Makes the node a replica of another or, with NO ONE, a primary.",
			Differences: "A host that is no IP address or host name is refused.",
		},
		{
			Name: "slaveof", Arity: 3, Flags: changeRole | spec.NoAsyncLoading, Handler: h.replicaOf,
			Since: "1.0.0", Summary: "Is the old name of REPLICAOF.",
		},
		{
			Name: "failover", Arity: -1, Flags: changeRole, Handler: h.failover,
			Since: "6.2.0", Summary: "Swaps a primary with one of its replicas, losing no write.",
		},
		{
			Name: "role", Arity: 1, Flags: spec.NoScript | spec.Loading | spec.Stale | spec.Fast,
			ACL: spec.ACLAdmin | spec.ACLDangerous, Handler: h.role,
			Since: "2.8.12", Summary: "Tells whether the node is a primary or a replica, and how far it has got.",
		},
		{
			Name: "replconf", Arity: -1, Flags: admin | spec.Loading | spec.Stale | spec.AllowBusy, Handler: h.replconf,
			Since: "3.0.0", Summary: "Carries options and acknowledgements between a replica and its primary.",
			Differences: "`rdb-filter-only` works with `SYNC` or `rdb-only`. The nodes of a cluster also send options of their own.",
		},
		{
			Name: "psync", Arity: -3, Flags: sync, Handler: h.psync,
			Since: "2.8.0", Summary: "Turns the connection into a replica's, resuming from an offset if it can.",
		},
		{
			Name: "sync", Arity: 1, Flags: sync, Handler: h.sync,
			Since: "1.0.0", Summary: "Sends a snapshot, and then every write.",
		},
		{
			Name: "wait", Arity: 3, ACL: spec.ACLConnection, Handler: h.wait, Tips: everyShard,
			Group: "generic", Since: "3.0.0", Summary: "Waits until replicas have the connection's writes.",
		},
		{
			Name: "waitaof", Arity: 4, ACL: spec.ACLConnection, Handler: h.waitAOF, Tips: everyShard,
			Group: "generic", Since: "7.2.0", Summary: "Waits until the connection's writes are synced to the AOF, here and on replicas.",
			Differences: "Starts the node's own sync at once, whatever `appendfsync` says.",
		},
	})
}
