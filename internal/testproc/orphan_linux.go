package testproc

import "syscall"

// dieWithParent covers the tests that panic or time out, and so run no cleanup.
func dieWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
