// Package simulator runs sentinels and model servers on a simulated clock and
// network. One seed replays a run, which is checked for safety at every step
// and for liveness once the faults have ended.
//
// The checks see only what crosses the wire and the published events, never a
// machine's own count of the votes.
package simulator
