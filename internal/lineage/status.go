package lineage

import "cmp"

// LinkID names one replication link. A primary numbers the links of its tenure from one.
type LinkID struct {
	Tenure Tenure
	Serial uint64
}

// Compare orders the links of one shard by when they were made.
func (l LinkID) Compare(other LinkID) int {
	return cmp.Or(l.Tenure.Compare(other.Tenure), cmp.Compare(l.Serial, other.Serial))
}

// Status is what replication tells the cluster protocol.
type Status struct {
	// Shard and Position are those of the data.
	Shard    string
	Position Position
	HasKeys  bool
	// CaughtUp is the latest link, in this run, over which the node has received
	// all that its primary had when the link was made.
	CaughtUp LinkID

	// The rest is a primary's.

	// Tenure began at the offset Start, and its last write ends at Written. Pings are no writes.
	Tenure         Tenure
	Start, Written int64
	// Links has the latest link of each member that has made one in this tenure.
	Links []Link
	// Changes grows when a tenure begins and when a link is lost.
	Changes uint64
}

// Link is a replication link as its primary sees it.
type Link struct {
	Node   string
	Serial uint64
	Up     bool
	// Silent says that the link is up, but the replica has missed several reports.
	Silent bool
	// MadeAt and LostAt are Status.Written at those moments.
	MadeAt, LostAt int64
	// Acked is the offset that the replica has reported, or -1.
	Acked int64
}
