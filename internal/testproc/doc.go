// Package testproc runs real redis-server and slotd processes for tests and
// benchmarks: on loopback, on ports that no other test holds, each in a folder
// of its own, and never outliving the program that started them.
package testproc
