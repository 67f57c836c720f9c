// Package oracle holds the tests that compare slotd with Redis.
//
// Transcripts are commands with the replies that a real server gave to them;
// replaying them needs only Go. Under the build tag "peers" they are also checked
// against a live redis-server, and the differential test sends the same random
// commands to both servers.
package oracle
