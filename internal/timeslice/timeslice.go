// Package timeslice lets long work share a core with an event loop.
package timeslice

// Yield spares a loop on the same core the wait for the end of this thread's time slice.
// If the loop is busy, that costs the caller a whole slice.
func Yield() { yield() }
