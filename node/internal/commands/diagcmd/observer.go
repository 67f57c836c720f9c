package diagcmd

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/observe/latency"
	"github.com/slotd/slotd/node/internal/observe/slowlog"
)

// Observer is the engine.CommandObserver that feeds SLOWLOG, LATENCY and MONITOR. The zero value is ready.
type Observer struct {
	slow    slowlog.Log
	latency latency.Monitor

	mu       sync.RWMutex
	monitors []*engine.Client // guarded by mu
}

// Threshold returns the least time that any of the three cares about.
func (o *Observer) Threshold(cfg *config.Config) time.Duration {
	o.mu.RLock()
	defer o.mu.RUnlock()
	least := time.Duration(math.MaxInt64)
	if cfg.SlowlogLogSlowerThan >= 0 {
		least = cfg.SlowlogLogSlowerThan
	}
	if cfg.LatencyMonitorThreshold > 0 {
		least = min(least, cfg.LatencyMonitorThreshold)
	}
	if len(o.monitors) > 0 {
		least = 0
	}
	return least
}

// Observe gives a command to those of the three that want it.
func (o *Observer) Observe(c *engine.Call, took time.Duration) {
	if c.Client.Replay && c.Engine().Restricted(engine.LoadingData) {
		return
	}
	cfg, flags, now := c.Engine().Config.Get(), c.Flags(), time.Now()
	if threshold := cfg.LatencyMonitorThreshold; threshold > 0 && took >= threshold {
		event := "command"
		if flags&spec.Fast != 0 {
			event = "fast-command"
		}
		o.latency.Record(event, now, took)
	}
	if threshold := cfg.SlowlogLogSlowerThan; threshold >= 0 && took >= threshold && flags&spec.SkipSlowlog == 0 && !c.Waiting() {
		entry := slowlog.Entry{At: now, Took: took, ClientAddr: c.Client.Addr, ClientName: c.Client.Name}
		o.slow.Add(entry, withoutSecrets(c), cfg.SlowlogMaxLen)
	}
	if flags&(spec.Admin|spec.SkipMonitor) == 0 && !c.Resumed() {
		o.feedMonitors(c, now)
	}
}

func withoutSecrets(c *engine.Call) [][]byte {
	isSecret := c.Spec().IsSecret
	if isSecret == nil {
		return c.Args
	}
	args := slices.Clone(c.Args)
	for i := range args {
		if isSecret(c.Args, i) {
			args[i] = []byte("(redacted)")
		}
	}
	return args
}
