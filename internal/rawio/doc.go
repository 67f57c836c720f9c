// Package rawio makes system calls on non-blocking sockets without telling the Go
// scheduler. That saves its bookkeeping, and keeps it from handing the caller's
// processor to another thread in the middle of a call that would soon have returned.
package rawio
