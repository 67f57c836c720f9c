//go:build !linux

package vfs

import "golang.org/x/sys/unix"

// BootID implements FS.
func (OS) BootID() string {
	id, _ := unix.Sysctl("kern.bootsessionuuid")
	return id
}
