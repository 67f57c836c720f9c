// Package chaos has no code. Its tests, under the build tag chaos, inflict
// faults on the cluster of deploy/kind in Docker. See docs/development/fault-tests.md.
package chaos
