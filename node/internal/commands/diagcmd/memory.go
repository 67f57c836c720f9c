package diagcmd

import (
	"fmt"
	"runtime/debug"
	"runtime/metrics"
	"strings"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/observe/vitals"
	"github.com/slotd/slotd/node/internal/status/info"
)

type memory struct{ meter *vitals.Meter }

// MEMORY USAGE key [SAMPLES count]
func usage(c *engine.Call) error {
	for i := 3; i < len(c.Args); i += 2 {
		if !c.ArgIs(i, "SAMPLES") || i+1 == len(c.Args) {
			return engine.ErrSyntax
		}
		if samples, err := c.Int(i + 1); err != nil {
			return err
		} else if samples < 0 {
			return engine.ErrSyntax
		}
	}
	if key := c.Keys()[0]; c.Exists(key) {
		c.Reply.Int(c.DB().Find(key).Size())
	} else {
		c.Reply.Null()
	}
	return nil
}

func (m memory) stats(c *engine.Call) error {
	used := m.meter.Memory()
	var keys int64
	for _, db := range c.Engine().Store.DBs() {
		n, _ := db.Len()
		keys += int64(n)
	}
	start, fields := c.Reply.Len(), 0
	count := func(name string, n int64) {
		c.Reply.BulkString(name)
		c.Reply.Int64(n)
		fields++
	}
	ratio := func(name string, f float64) {
		c.Reply.BulkString(name)
		c.Reply.Double(f)
		fields++
	}
	count("peak.allocated", used.Peak)
	count("total.allocated", used.Used)
	count("startup.allocated", used.Startup)
	count("replication.backlog", used.Journal)
	count("clients.normal", used.Clients)
	count("snapshots", used.Snapshots)
	count("lua.caches", used.Scripts)
	count("runtime", used.Runtime)
	count("overhead.total", used.Startup)
	count("keys.count", keys)
	count("keys.bytes-per-key", int64(vitals.Ratio(used.Dataset(), keys)))
	count("dataset.bytes", used.Dataset())
	ratio("dataset.percentage", 100*vitals.Ratio(used.Dataset(), used.Used))
	ratio("peak.percentage", 100*vitals.Ratio(used.Used, used.Peak))
	count("allocator.allocated", used.Allocated)
	count("allocator.resident", used.Mapped)
	ratio("allocator-fragmentation.ratio", vitals.Ratio(used.Mapped, used.Allocated))
	count("allocator-fragmentation.bytes", used.Gaps())
	ratio("fragmentation", vitals.Ratio(used.Resident, used.Used))
	count("fragmentation.bytes", used.Resident-used.Used)
	c.Reply.MapAt(start, fields)
	return nil
}

func (m memory) doctor(c *engine.Call) error {
	c.Reply.Verbatim(diagnose(m.meter.Memory(), c.Config.MaxMemory))
	return nil
}

func diagnose(m vitals.Memory, limit int64) string {
	// Less than this is not worth an operator's time, however it compares with the data.
	const noticeableBytes = 32 << 20
	var text strings.Builder
	fmt.Fprintf(&text, "The data takes %s, and the process %s.\n", info.HumanSize(m.Used), info.HumanSize(m.Resident))
	summary := text.Len()
	note := func(bytes int64, finding string) {
		if bytes > max(noticeableBytes, m.Used/2) {
			fmt.Fprintf(&text, "* %s %s\n", info.HumanSize(bytes), finding)
		}
	}
	note(m.Gaps(), "is gaps left by deleted keys. Compaction closes them in the background.")
	note(m.Clients, "is requests and replies that wait. Look at tot-mem in CLIENT LIST, and set maxmemory-clients.")
	note(m.Journal, "is the journal. Look at repl-backlog-size, and for a replica or an AOF that lags.")
	note(m.Snapshots, "is queued by a save, a rewrite or a full sync, until that ends.")
	note(m.Scripts, "is scripts. SCRIPT FLUSH empties their cache.")
	note(m.Runtime, "is the runtime's, mostly garbage that MEMORY PURGE collects.")
	if limit > 0 && m.Used > limit-limit/10 {
		fmt.Fprintf(&text, "* The data is close to maxmemory (%s), where keys are evicted or writes refused.\n", info.HumanSize(limit))
	}
	if text.Len() == summary {
		text.WriteString("Nothing stands out.\n")
	}
	return text.String()
}

func allocatorStats(c *engine.Call) error {
	stored := c.Engine().Store.Memory()
	var text strings.Builder
	fmt.Fprintf(&text, "Slabs: %d bytes in use, %d resident\n", stored.Used-stored.Objects, stored.Resident)
	fmt.Fprintf(&text, "Go heap, of which large collections are %d bytes:\n", stored.Objects)
	var classes []metrics.Sample
	for _, metric := range metrics.All() {
		if strings.HasPrefix(metric.Name, "/memory/classes/") && metric.Kind == metrics.KindUint64 {
			classes = append(classes, metrics.Sample{Name: metric.Name})
		}
	}
	metrics.Read(classes)
	for _, class := range classes {
		fmt.Fprintf(&text, "%14d %s\n", class.Value.Uint64(), class.Name)
	}
	c.Reply.Verbatim(text.String())
	return nil
}

func purge(c *engine.Call) error {
	return c.Background(func() func(*engine.Call) error {
		debug.FreeOSMemory()
		return func(c *engine.Call) error {
			c.Reply.OK()
			return nil
		}
	})
}
