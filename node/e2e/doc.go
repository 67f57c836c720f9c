// Package e2e has no code. Its tests run the built programs as real processes
// and use them through real clients.
package e2e
