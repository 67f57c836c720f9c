package engine

// SetLibraries replaces the function libraries, and has the command journaled. The call is Exclusive.
func (c *Call) SetLibraries(sources [][]byte) {
	c.Engine().Libraries, c.changed = sources, true
	c.worker.changes++
}

// SameLibraries reports whether two values of Engine.Libraries are one and the same.
func SameLibraries(a, b [][]byte) bool { return sameSlice(a, b) }
