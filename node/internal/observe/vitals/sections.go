package vitals

import (
	"cmp"
	"fmt"
	"math/bits"
	"os"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/status/info"
)

// AddSections adds what the engine knows to INFO.
func (m *Meter) AddSections(to *info.Sources, loops int) {
	to.Add(info.Server, func(r *info.Report) { m.server(r, loops) })
	to.Add(info.Clients, m.clients)
	to.Add(info.Memory, m.memory)
	to.Add(info.Stats, m.stats)
	to.Add(info.CPU, cpu)
	to.Add(info.Modules, modules)
	to.Add(info.CommandStats, m.commandStats)
	to.Add(info.ErrorStats, m.errorStats)
	to.Add(info.LatencyStats, m.latencyStats)
	to.Add(info.Cluster, func(r *info.Report) { r.Bool("cluster_enabled", m.engine.Config.Get().ClusterEnabled) })
	to.Add(info.Keyspace, m.keyspace)
	addNeutralFields(to)
}

func (m *Meter) server(r *info.Report, loops int) {
	cfg, now := m.engine.Config.Get(), time.Now()
	uptime := now.Sub(m.engine.Started())
	r.Text("redis_version", version.Redis)
	r.Text("slotd_version", m.version)
	r.Text("redis_mode", cfg.Mode())
	r.Text("server_name", "slotd")
	r.Text("server_mode", cfg.Mode())
	r.Text("os", runtime.GOOS+" "+runtime.GOARCH)
	r.Int("arch_bits", bits.UintSize)
	r.Text("go_version", runtime.Version())
	r.Int("event_loops", loops)
	r.Int("process_id", os.Getpid())
	r.Text("multiplexing_api", pollerName())
	r.Text("process_supervised", cfg.Supervisor().String())
	r.Text("run_id", m.runID)
	r.Int("tcp_port", cmp.Or(cfg.Port, cfg.TLSPort))
	r.Int64("server_time_usec", now.UnixMicro())
	r.Int64("uptime_in_seconds", int64(uptime/time.Second))
	r.Int64("uptime_in_days", int64(uptime/(24*time.Hour)))
	r.Int("hz", engine.MaintenanceHz)
	r.Text("configured_hz", cmp.Or(cfg.Ignored("hz"), "10"))
	r.Int64("lru_clock", now.Unix()&lruClockMask)
	r.Text("executable", m.executable)
	r.Text("config_file", cfg.File)
	r.Text("availability_zone", m.engine.Zone())
	listeners(r, cfg)
}

// lruClockMask keeps the 24 bits in which Redis counts seconds.
const lruClockMask = 1<<24 - 1

func pollerName() string {
	if runtime.GOOS == "linux" {
		return "epoll"
	}
	return "kqueue"
}

// listeners numbers them as Redis does, by their kind.
func listeners(r *info.Report, cfg *config.Config) {
	bind := ""
	for _, addr := range cfg.Bind {
		bind += ",bind=" + addr
	}
	if cfg.Port != 0 {
		r.Text("listener0", "name=tcp"+bind+",port="+strconv.Itoa(cfg.Port))
	}
	if cfg.UnixSocket != "" {
		r.Text("listener1", "name=unix,bind="+cfg.UnixSocket)
	}
	if cfg.TLSPort != 0 {
		r.Text("listener2", "name=tls"+bind+",port="+strconv.Itoa(cfg.TLSPort))
	}
}

func (m *Meter) clients(r *info.Report) {
	census := &m.engine.Census
	r.Int64("connected_clients", census.Connected.Load())
	r.Int("maxclients", m.engine.Config.Get().MaxClients)
	r.Int64("client_recent_max_input_buffer", census.Input.Load())
	r.Int64("client_recent_max_output_buffer", census.Output.Load())
	r.Int64("blocked_clients", census.Blocked.Load())
	r.Int64("pubsub_clients", census.Subscribed.Load())
	r.Int64("watching_clients", census.Watching.Load())
	r.Int64("clients_in_timeout_table", census.Timed.Load())
	watched, awaited, awaitedGone := m.engine.AwaitedKeys()
	r.Int64("total_watched_keys", watched)
	r.Int64("total_blocking_keys", awaited)
	r.Int64("total_blocking_keys_on_nokey", awaitedGone)
}

func cpu(r *info.Report) {
	system, user := cpuTime(syscall.RUSAGE_SELF)
	r.Float("used_cpu_sys", system.Seconds(), 6)
	r.Float("used_cpu_user", user.Seconds(), 6)
	system, user = cpuTime(syscall.RUSAGE_CHILDREN)
	r.Float("used_cpu_sys_children", system.Seconds(), 6)
	r.Float("used_cpu_user_children", user.Seconds(), 6)
}

func (m *Meter) keyspace(r *info.Report) {
	now := time.Now().UnixMilli()
	for index, db := range m.engine.DBs() {
		keys, expiring := db.Len()
		r.Textf(fmt.Sprint("db", index), "keys=%d,expires=%d,avg_ttl=%d,subexpiry=%d", keys, expiring, db.AverageTTL(now), db.ExpiringHashes())
	}
}

func modules(r *info.Report) {
	for _, m := range engine.Modules() {
		r.Textf("module", "name=%s,ver=%d,api=1,filters=0,usedby=[],using=[],options=[]", m.Name, m.Version)
	}
}
