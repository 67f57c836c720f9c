package collection

// SubtractByRemoving reports whether a difference costs less by copying the first
// operand and removing the members of the others than by looking each of its
// members up in them. The choice keeps the cost linear in the operands' sizes.
func SubtractByRemoving[S interface{ Len() int }](first S, others []S) bool {
	removals := first.Len()
	for _, other := range others {
		removals += other.Len()
	}
	// A lookup that succeeds spares the rest, and is cheaper than a removal.
	return removals < first.Len()*len(others)/2
}
