package following

// Start says where a follower wants to begin.
type Start string

// The first arguments of JOURNAL FOLLOW.
const (
	// AtEnd asks for the writes from now on.
	AtEnd Start = "END"
	// AtOldest asks for all that the backlog holds.
	AtOldest Start = "OLDEST"
	// AtEmpty asks for the writes since the shard was last empty.
	AtEmpty Start = "EMPTY"
	// AtPlace asks for the writes after a Place.
	AtPlace Start = "AFTER"
)

// Place is a point between two commands of a shard's journal.
type Place struct {
	// History is the replication ID.
	History string `json:"history"`
	Offset  int64  `json:"offset"`
	// Line is the shard's timeline, which finds the place again after several failovers.
	Line string `json:"line,omitempty"`
}

// Terms are a node's answer to JOURNAL FOLLOW, which it sends as JSON. The journal comes next.
type Terms struct {
	Shard string `json:"shard"`
	// Place is where the journal starts, and DB the database that it has selected
	// there. After AtPlace the follower knows that itself.
	Place
	DB int `json:"db"`
	// End is the offset that the journal has reached.
	End int64 `json:"end"`
	// Claim is the shard's at the journal's end.
	Claim string `json:"claim"`
	// Missed says that the backlog lacks the start that was asked for, so the journal starts at its end.
	Missed bool `json:"missed,omitempty"`

	// The rest answers AtPlace.

	// Kept is how much of the follower's journal is part of the node's, or -1 if the two have nothing in common.
	Kept int64 `json:"kept"`
	// Restarted says that the node lost the rest of it by restarting from older files, and not by a failover.
	Restarted bool `json:"restarted,omitempty"`
	// Stamped says that the last stamp before the start holds for the writes after it.
	Stamped bool `json:"stamped,omitempty"`
}
