//go:build race

package testproc

// Race says that the race detector is on. The compiler then allocates where it otherwise
// would not, so a bound on allocations holds only without it.
const Race = true
