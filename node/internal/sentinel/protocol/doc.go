// Package protocol is a sentinel's logic, as a state machine without goroutines,
// clock, sockets or randomness. The real program and the simulator drive the same code.
//
// It speaks Redis's Sentinel protocol, so the two kinds form one quorum:
//
//   - PING finds what is subjectively down, INFO finds the replicas, and hellos on
//     a channel of each server find the other sentinels, here called peers.
//   - A primary is objectively down when a quorum of the sentinels says that it is down.
//   - A sentinel then stands in a new epoch. With the votes of a majority, and of
//     a quorum, it promotes a replica and repoints the others.
//   - Hellos carry the primary's address with the epoch that chose it. The highest wins.
//
// The caller has three duties:
//
//   - It calls one method at a time, and never from inside a method of its Host.
//   - It calls Tick every TickPeriod.
//   - For each link that it is asked to open, it calls Connected and then Received
//     for each reply in order, and Closed when either fails.
package protocol
