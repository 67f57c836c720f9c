// Package capacity says how much memory the system lets this process have.
package capacity

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"golang.org/x/sys/unix"
)

// Memory returns the limit of the process's cgroup or, without a lower one, the
// machine's memory. It is zero if neither is known.
func Memory() (bytes int64, inContainer bool) {
	machine, _ := memlimit.FromSystem() // zero if unknown
	if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 && (limit < machine || machine == 0) {
		return int64(min(limit, math.MaxInt64)), true
	}
	return int64(machine), false
}

// Addresses returns the limit of ulimit -v, or zero if there is none.
func Addresses() int64 {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur >= math.MaxInt64 {
		return 0
	}
	return int64(limit.Cur)
}
