package rules

import "cmp"

// Notice is what a primary tells one other node of its shard.
type Notice struct {
	Ballot Ballot `json:"ballot"`
	// Roster is the stamp of the primary's.
	Roster Stamp `json:"roster"`
	// Leading says that a majority has accepted the ballot, so its journal may be copied.
	Leading bool `json:"leading,omitzero"`
	// Goal is the offset at which the recipient has caught up, if its run is Run.
	Run  uint64 `json:"run,omitzero"`
	Goal int64  `json:"goal,omitzero"`
	// Probe asks whether the ballot is still accepted.
	Probe int64 `json:"probe,omitzero"`
	// Yield asks the recipient to take over, as it has the most of the data.
	Yield bool `json:"yield,omitzero"`
	// Spare is the primary's Standing.Spare.
	Spare int `json:"spare,omitzero"`
}

// Report is what a node tells its primary.
type Report struct {
	From Member `json:"from"`
	// Run differs at each start of the process.
	Run    uint64 `json:"run"`
	Fence  Ballot `json:"fence"`
	Joined Ballot `json:"joined"`
	Roster Stamp  `json:"roster"`
	// End, Kept and Linked are as in Data.
	End    int64 `json:"end"`
	Kept   int64 `json:"kept"`
	Linked bool  `json:"linked,omitzero"`
	// Probe is the latest that the holder of Fence has sent.
	Probe int64 `json:"probe,omitzero"`
}

// compareData orders nodes by how much of the shard's history they hold.
func (r *Report) compareData(other *Report) int {
	return cmp.Or(r.Joined.Compare(other.Joined), cmp.Compare(r.End, other.End))
}
