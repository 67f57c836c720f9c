// Package tlstest tests whole nodes that talk over TLS. Beside the transport's own
// tests, these would have every package of the node compiled once more.
package tlstest
