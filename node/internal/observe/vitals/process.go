package vitals

import (
	"fmt"
	"os"
	"runtime/metrics"
	"syscall"
	"time"
)

// residentBytes asks the kernel. Without /proc it adds what the Go runtime
// holds to offHeap.
func residentBytes(offHeap int64) int64 {
	var pages, residentPages int64
	if scanFile("/proc/self/statm", "%d %d", &pages, &residentPages) {
		return residentPages * int64(os.Getpagesize())
	}
	held := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(held)
	return offHeap + int64(held[0].Value.Uint64()-held[1].Value.Uint64())
}

// systemMemoryBytes returns zero where it cannot tell.
func systemMemoryBytes() int64 {
	var kilobytes int64
	if !scanFile("/proc/meminfo", "MemTotal: %d", &kilobytes) {
		return 0
	}
	return kilobytes << 10
}

func scanFile(path, format string, into ...any) bool {
	text, err := os.ReadFile(path)
	if err == nil {
		_, err = fmt.Sscanf(string(text), format, into...)
	}
	return err == nil
}

func cpuTime(who int) (system, user time.Duration) {
	var usage syscall.Rusage
	_ = syscall.Getrusage(who, &usage) // it fails only for an invalid who
	return time.Duration(usage.Stime.Nano()), time.Duration(usage.Utime.Nano())
}
