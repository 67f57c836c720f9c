package vitals

import (
	"fmt"
	"os"
	"runtime/metrics"
	"syscall"
	"time"
)

// Asking the kernel and the runtime costs more than the rest of INFO, so their
// answers are kept for a moment, unless the node's own figures have moved.
const (
	maxProcessAge        = 100 * time.Millisecond
	maxProcessDriftBytes = 256 << 10
)

// processMemory is what the kernel and the Go runtime last said.
type processMemory struct {
	residentBytes int64
	// runtimeBytes is all that the Go runtime holds, and the program's own pages.
	runtimeBytes int64

	at              time.Time
	onHeap, offHeap int64
}

// refresh is given what the node knows itself to hold on and off the Go heap.
func (p *processMemory) refresh(onHeap, offHeap int64) {
	drift := max(onHeap-p.onHeap, p.onHeap-onHeap, offHeap-p.offHeap, p.offHeap-offHeap)
	if drift < maxProcessDriftBytes && time.Since(p.at) < maxProcessAge {
		return
	}
	goBytes := goResidentBytes()
	*p = processMemory{residentBytes: offHeap + goBytes, runtimeBytes: goBytes, at: time.Now(), onHeap: onHeap, offHeap: offHeap}

	text, _ := os.ReadFile("/proc/self/statm") // without it, the sum above stands in
	var pages, residentPages, filePages int64
	if _, err := fmt.Sscan(string(text), &pages, &residentPages, &filePages); err == nil {
		p.residentBytes = residentPages * int64(os.Getpagesize())
		p.runtimeBytes += filePages * int64(os.Getpagesize())
	}
}

// goResidentBytes leaves out the runtime's large tables, of which few pages are ever touched.
func goResidentBytes() (bytes int64) {
	classes := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/unused:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/stacks:bytes"},
		{Name: "/memory/classes/metadata/mspan/inuse:bytes"},
		{Name: "/memory/classes/metadata/mspan/free:bytes"},
	}
	metrics.Read(classes)
	for _, class := range classes {
		bytes += int64(class.Value.Uint64())
	}
	return bytes
}

func cpuTime(who int) (system, user time.Duration) {
	var usage syscall.Rusage
	_ = syscall.Getrusage(who, &usage) // it fails only for an invalid who
	return time.Duration(usage.Stime.Nano()), time.Duration(usage.Utime.Nano())
}
