package vfs

import (
	"os"
	"strings"
)

// BootID implements FS.
func (OS) BootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
}
