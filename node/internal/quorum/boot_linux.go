package quorum

import (
	"os"
	"strings"
)

// bootID names this run of the operating system, or is empty if that is unknown.
func bootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
}
