// Package linearizability has no code. Its tests, under the build tag chaos,
// record what concurrent clients see of a cluster in Docker while faults befall
// it, and have Porcupine judge that. See docs/development/fault-tests.md.
package linearizability
