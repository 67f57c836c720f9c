// Package protocol decides who owns which slot, who is down and who gets
// elected. It is a pure state machine: it has no goroutines, clock, sockets or
// global randomness, so the real bus and the simulator drive the same code.
// docs/concepts/cluster.md explains the rules; each file here opens with its own.
//
// # The caller's duties
//
// A Machine is not safe for concurrent use. Every input carries the time on one
// monotonic clock that starts near zero with the process. The caller
//
//   - passes each message that arrives to Step,
//   - calls Tick when NextTick is due, which any input can bring forward,
//   - and after every input takes the Output and acts on it in this order:
//     if Save is set, it stores State durably; only then it publishes
//     Snapshot and LeaseUntil; only then it sends.
//
// If State cannot be stored, nothing may be sent until it can, nor anything
// published that gives the node more than it had.
// Messages may be lost, delayed, duplicated and reordered.
//
// A primary may accept a write only while the clock is before LeaseUntil, and
// may acknowledge it only while Clearance covers it.
package protocol
