package vitals

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/status/info"
)

// Memory says where a node's bytes are.
type Memory struct {
	// Used is what counts against maxmemory. Startup is the part that an empty node has.
	Used, Peak, Startup int64
	// Allocated is the part of Used that is off the Go heap, and Mapped the pages that it lies in.
	Allocated, Mapped int64
	// Clients is the connections, with the requests and replies that wait.
	Clients int64
	// Journal includes the replication backlog.
	Journal int64
	// Snapshots is what saves, rewrites and syncs have queued.
	Snapshots int64
	Scripts   int64
	// Runtime is the program's pages, and what the Go runtime holds beyond the parts above.
	Runtime int64
	// Resident is the whole process's, which may hold other nodes. The kernel
	// measures it, and the parts add up to about as much.
	Resident int64
}

// Memory measures the node. Any goroutine may call it.
func (m *Meter) Memory() Memory {
	e := m.engine
	stored, journalBytes := e.DataMemory()
	memory := Memory{
		Used: m.startupMemory + stored.Used + e.IndexBytes.Load(), Startup: m.startupMemory,
		Allocated: stored.Used - stored.Objects, Mapped: stored.Resident,
		Clients: e.Census.HeldBytes() + e.CursorBytes.Load() + engine.IdleClientBytes*e.Census.Connected.Load(),
		Journal: journalBytes, Snapshots: e.SpoolBytes.Load(),
	}
	if e.ScriptBytes != nil {
		memory.Scripts = e.ScriptBytes()
	}
	if e.HoldsData() {
		memory.Snapshots += e.Store.SnapshotBytes()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.peakMemory = max(m.peakMemory, memory.Used)
	memory.Peak = m.peakMemory
	onHeap := memory.Used - memory.Allocated + memory.Clients + memory.Journal + memory.Snapshots + memory.Scripts
	m.process.refresh(onHeap, stored.Resident)
	memory.Runtime, memory.Resident = max(m.process.runtimeBytes-onHeap, 0), m.process.residentBytes
	return memory
}

// Dataset returns the bytes that the keys take.
func (m Memory) Dataset() int64 { return max(m.Used-m.Startup, 0) }

// Gaps returns the bytes that the store holds between its entries.
func (m Memory) Gaps() int64 { return max(m.Mapped-m.Allocated, 0) }

func (m *Meter) memory(r *info.Report) {
	cfg, memory := m.engine.Config.Get(), m.Memory()
	r.Size("used_memory", memory.Used)
	r.Size("used_memory_rss", memory.Resident)
	r.Size("used_memory_peak", memory.Peak)
	r.Percent("used_memory_peak_perc", Ratio(memory.Used, memory.Peak))
	r.Int64("used_memory_overhead", memory.Startup)
	r.Int64("used_memory_startup", memory.Startup)
	r.Int64("used_memory_dataset", memory.Dataset())
	r.Percent("used_memory_dataset_perc", Ratio(memory.Dataset(), memory.Used))
	r.Int64("allocator_active", memory.Mapped)
	r.Int64("allocator_allocated", memory.Allocated)
	r.Int64("allocator_resident", memory.Mapped)
	r.Size("total_system_memory", m.systemMemory)
	r.Size("maxmemory", cfg.MaxMemory)
	if percent := cfg.MaxMemoryPercent(); percent != 0 {
		r.Int64("maxmemory_percent", int64(percent))
	}
	r.Text("maxmemory_policy", cfg.MaxMemoryPolicy.String())
	r.Float("allocator_frag_ratio", Ratio(memory.Mapped, memory.Allocated), 2)
	r.Int64("allocator_frag_bytes", memory.Gaps())
	r.Float("mem_fragmentation_ratio", Ratio(memory.Resident, memory.Used), 2)
	r.Int64("mem_fragmentation_bytes", memory.Resident-memory.Used)
	r.Float("rss_overhead_ratio", Ratio(memory.Resident, memory.Mapped), 2)
	r.Int64("rss_overhead_bytes", memory.Resident-memory.Mapped)
	r.Int64("mem_not_counted_for_evict", 0) // used_memory has only what counts
	backlog := min(memory.Journal, cfg.ReplBacklogSize)
	r.Int64("mem_replication_backlog", backlog)
	r.Int64("mem_clients_slaves", memory.Journal-backlog)
	r.Int64("mem_clients_normal", memory.Clients)
	r.Int64("mem_total_replication_buffers", memory.Journal)
	r.Int64("mem_snapshots", memory.Snapshots)
	r.Int64("mem_scripts", memory.Scripts)
	r.Int64("mem_runtime", memory.Runtime)
	r.Text("mem_allocator", "slotd")
	compacting, freeing := m.engine.Housekeeping()
	r.Bool("active_defrag_running", compacting)
	r.Bool("lazyfree_pending_objects", freeing)
}
