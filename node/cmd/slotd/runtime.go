package main

import (
	"log/slog"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"go.uber.org/automaxprocs/maxprocs"

	"github.com/slotd/slotd/node/internal/instance"
)

// The Go runtime's settings belong to the whole process, so the program sets
// them and an embedded node does not.

const (
	// The heap may hold this much garbage: a share of what is live, or a minimum.
	// Large collections are pointer-poor, so collecting often costs little,
	// where the default of a whole share would double their memory.
	garbageShare    = 12
	minGarbageBytes = 8 << 20
	governorPeriod  = 500 * time.Millisecond
	// Once so many periods have each allocated less than quietBytes, no collection
	// is near, and a quarter of the allowed garbage is worth forcing one.
	quietPeriods = 4
	quietBytes   = 64 << 10
)

// obeyCPULimit lowers GOMAXPROCS, and so the number of loops, to the cgroup's
// quota. The runtime does that by itself only down to two, and two loops on one
// core's quota would be throttled for half of each period.
func obeyCPULimit(log *slog.Logger) {
	most := runtime.GOMAXPROCS(0)
	_, err := maxprocs.Set(maxprocs.RoundQuotaFunc(func(cores float64) int { return min(int(math.Ceil(cores)), most) }))
	if err != nil {
		log.Debug("cannot read the CPU limit", "error", err)
	}
}

// tuneRuntime fits the scheduler and the collector to a node, until it stops.
func tuneRuntime(node *instance.Instance) {
	if os.Getenv("GOMAXPROCS") == "" {
		// A busy loop gives up its thread only every 10 ms or more. With one to
		// spare, the kernel lets heartbeats and replica feeds in when they are due.
		runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), node.Server.Loops()+1))
	}
	if os.Getenv("GOGC") == "" {
		go governHeap(node)
	}
}

// governHeap keeps the Go heap near what the node needs.
func governHeap(node *instance.Instance) {
	ticker := time.NewTicker(governorPeriod)
	defer ticker.Stop()
	percent, quietFor := 0, 0
	var before heapSizes
	var explained int64 // by buffers that were live at the last forced collection
	var cleaned int64   // what had been allocated by then
	for {
		select {
		case <-node.Done():
			return
		case <-ticker.C:
		}
		heap := readHeap()
		garbage := max(heap.live/garbageShare, minGarbageBytes)
		scripting := len(node.Engine.RunningScripts()) > 0
		if scripting {
			// A script's values are rich in pointers, so one that grows would spend most of its time on collections.
			garbage = max(garbage, min(heap.live, node.Engine.Config.Get().ScriptMemoryLimit)*2/3)
		}
		if wanted := int(min(100*garbage/max(heap.live, 1), 200)); wanted != percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
		if quietFor++; heap.allocated-before.allocated > quietBytes {
			quietFor = 0
		}
		before = heap
		// A deleted collection or a huge request leaves garbage without allocating,
		// and so without bringing the next collection nearer.
		needed := node.DataHeapBytes()
		explained -= explained / 100
		if !scripting && heap.held-needed-explained > 2*garbage || quietFor == quietPeriods && heap.allocated-cleaned > garbage/4 {
			debug.FreeOSMemory()
			explained, cleaned = max(readHeap().held-needed, 0), heap.allocated
		}
	}
}

type heapSizes struct {
	live      int64 // at the last collection
	held      int64 // now
	allocated int64 // ever
}

func readHeap() heapSizes {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/gc/heap/allocs:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/unused:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
	}
	metrics.Read(samples)
	heap := heapSizes{live: int64(samples[0].Value.Uint64()), allocated: int64(samples[1].Value.Uint64())}
	for _, sample := range samples[2:] {
		heap.held += int64(sample.Value.Uint64())
	}
	return heap
}
