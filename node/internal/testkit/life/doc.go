// Package life tests a cluster's whole life. One seed drives real nodes, on
// virtual time and a network and disks in memory, through what operators and
// hardware do to them, and each write that is lost must have a row in the loss
// table of docs/concepts/cluster.md.
//
// One goroutine, the world's, runs the story, the clients and the checks. It
// looks at the nodes whenever it lets time pass:
//
//	events, moves   what happens
//	process, disk   how nodes start and end, and what their files hold
//	client          the writes, and what each acknowledgement promises
//	observe         who leads each shard, and who held what when that changed
//	voters          small clusters, majorities, and the check for two writers
//	table           which losses are allowed
//	settle          what must be true once the faults are over
package life
