//go:build !linux

package quorum

import "golang.org/x/sys/unix"

// bootID names this run of the operating system, or is empty if that is unknown.
func bootID() string {
	id, _ := unix.Sysctl("kern.bootsessionuuid")
	return id
}
