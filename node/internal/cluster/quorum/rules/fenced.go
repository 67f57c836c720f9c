//go:build !unfenced

package rules

const unfenced = false
