//go:build unfenced

package rules

// The unfenced tag builds a program that loses writes, for the fault tests to catch.
const unfenced = true
