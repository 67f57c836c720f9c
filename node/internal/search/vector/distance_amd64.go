//go:build !purego

package vector

import "golang.org/x/sys/cpu"

// Every processor with these two converts half-precision numbers too.
var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA
