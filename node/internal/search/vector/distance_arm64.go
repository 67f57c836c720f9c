//go:build !purego

package vector

// NEON is part of arm64.
const hasVectors = true
