// Package capacity says how much memory the system lets this process have.
package capacity

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"golang.org/x/sys/unix"
)

// Machine returns the size of the machine's memory, or zero if that is not known.
func Machine() int64 {
	bytes, _ := memlimit.FromSystem()
	return int64(bytes)
}

// Memory returns the limit of the process's cgroup or, without a lower one, the
// machine's memory. It is zero if neither is known.
func Memory() (bytes int64, inContainer bool) {
	machine := Machine()
	if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 && (limit < uint64(machine) || machine == 0) {
		return int64(min(limit, math.MaxInt64)), true
	}
	return machine, false
}

// Addresses returns the limit of ulimit -v, or zero if there is none.
func Addresses() int64 {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur >= math.MaxInt64 {
		return 0
	}
	return int64(limit.Cur)
}
