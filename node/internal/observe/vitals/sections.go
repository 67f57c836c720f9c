package vitals

import (
	"cmp"
	"fmt"
	"math/bits"
	"os"
	"runtime"
	"syscall"
	"time"

	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/status/info"
)

// AddSections adds what the engine knows to INFO.
func (m *Meter) AddSections(to *info.Sources, loops int) {
	to.Add(info.Server, func(r *info.Report) { m.server(r, loops) })
	to.Add(info.Clients, m.clients)
	to.Add(info.Memory, m.memory)
	to.Add(info.Stats, m.stats)
	to.Add(info.CPU, cpu)
	to.Add(info.CommandStats, m.commandStats)
	to.Add(info.ErrorStats, m.errorStats)
	to.Add(info.LatencyStats, m.latencyStats)
	to.Add(info.Cluster, func(r *info.Report) { r.Bool("cluster_enabled", m.engine.Config.Get().ClusterEnabled) })
	to.Add(info.Keyspace, m.keyspace)
}

func (m *Meter) server(r *info.Report, loops int) {
	cfg, now := m.engine.Config.Get(), time.Now()
	uptime := now.Sub(m.engine.Started())
	executable, _ := os.Executable() // empty if it is unknown
	r.Text("redis_version", version.Redis)
	r.Text("slotd_version", version.Slotd())
	r.Text("redis_mode", cfg.Mode())
	r.Text("os", runtime.GOOS+" "+runtime.GOARCH)
	r.Int("arch_bits", bits.UintSize)
	r.Text("go_version", runtime.Version())
	r.Int("event_loops", loops)
	r.Int("process_id", os.Getpid())
	r.Text("run_id", m.runID)
	r.Int("tcp_port", cmp.Or(cfg.Port, cfg.TLSPort))
	r.Int64("server_time_usec", now.UnixMicro())
	r.Int64("uptime_in_seconds", int64(uptime/time.Second))
	r.Int64("uptime_in_days", int64(uptime/(24*time.Hour)))
	r.Text("executable", executable)
	r.Text("config_file", cfg.File)
	r.Text("availability_zone", m.engine.Zone())
}

func (m *Meter) clients(r *info.Report) {
	var connected, blocked, subscribed int
	var maxInput, maxOutput int64
	for _, client := range m.engine.Clients() {
		if client.Replica || client.Addr == "" || client.Killed() {
			continue
		}
		connected++
		if client.Blocked() {
			blocked++
		}
		if client.Subscribed() {
			subscribed++
		}
		maxInput, maxOutput = max(maxInput, client.InputBytes.Load()), max(maxOutput, client.OutputBytes.Load())
	}
	r.Int("connected_clients", connected)
	r.Int("maxclients", m.engine.Config.Get().MaxClients)
	r.Int64("client_recent_max_input_buffer", maxInput)
	r.Int64("client_recent_max_output_buffer", maxOutput)
	r.Int("blocked_clients", blocked)
	r.Int("pubsub_clients", subscribed)
}

func (m *Meter) memory(r *info.Report) {
	cfg, memory := m.engine.Config.Get(), m.MemoryLocked()
	r.Size("used_memory", memory.Used)
	r.Size("used_memory_rss", memory.Resident)
	r.Size("used_memory_peak", memory.Peak)
	r.Textf("used_memory_peak_perc", "%.2f%%", 100*Ratio(memory.Used, memory.Peak))
	r.Int64("used_memory_overhead", memory.Startup)
	r.Int64("used_memory_startup", memory.Startup)
	r.Int64("used_memory_dataset", memory.Dataset())
	r.Int64("allocator_allocated", memory.Allocated)
	r.Int64("allocator_resident", memory.Mapped)
	r.Size("total_system_memory", systemMemoryBytes())
	r.Size("maxmemory", cfg.MaxMemory)
	r.Text("maxmemory_policy", cfg.MaxMemoryPolicy.String())
	r.Textf("allocator_frag_ratio", "%.2f", Ratio(memory.Mapped, memory.Allocated))
	r.Int64("allocator_frag_bytes", memory.Mapped-memory.Allocated)
	r.Textf("mem_fragmentation_ratio", "%.2f", Ratio(memory.Resident, memory.Used))
	r.Int64("mem_fragmentation_bytes", memory.Resident-memory.Used)
	r.Int64("mem_clients_normal", memory.Clients)
	r.Text("mem_allocator", "slotd")
}

func cpu(r *info.Report) {
	system, user := cpuTime(syscall.RUSAGE_SELF)
	r.Textf("used_cpu_sys", "%.6f", system.Seconds())
	r.Textf("used_cpu_user", "%.6f", user.Seconds())
	system, user = cpuTime(syscall.RUSAGE_CHILDREN)
	r.Textf("used_cpu_sys_children", "%.6f", system.Seconds())
	r.Textf("used_cpu_user_children", "%.6f", user.Seconds())
}

func (m *Meter) keyspace(r *info.Report) {
	now := time.Now().UnixMilli()
	for index, db := range m.engine.DBs() {
		keys, expiring := db.Len()
		r.Textf(fmt.Sprint("db", index), "keys=%d,expires=%d,avg_ttl=%d", keys, expiring, db.AverageTTL(now))
	}
}
