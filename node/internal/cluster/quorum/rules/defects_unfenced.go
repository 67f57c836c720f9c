//go:build unfenced && !invariants

package rules

// The unfenced tag builds a program that loses writes, for the fault tests to catch.
type defects struct{}

func (defects) has(d defect) bool { return d == skipFencing }
