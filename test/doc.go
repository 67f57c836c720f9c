// Package test is the root of a module of its own, which keeps the libraries
// that only tests of deployments and of third-party clients need out of slotd's
// go.mod. Its tests run the built programs.
package test
