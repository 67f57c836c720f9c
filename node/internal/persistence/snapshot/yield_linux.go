package snapshot

import "syscall"

// yieldThread spares a loop on the same core the wait for the end of this thread's time slice.
func yieldThread() {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) // cannot fail
}
