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

// Observer feeds SLOWLOG, LATENCY and MONITOR. It gives the engine the least
// time that any of them cares about, so a quicker command costs one comparison.
type Observer struct {
	engine  *engine.Engine
	slow    slowlog.Log
	latency latency.Monitor

	mu       sync.RWMutex // guards monitors, and orders changes of the engine's threshold
	monitors []*engine.Client
}

// NewObserver starts observing an engine that is not yet serving.
func NewObserver(engine *engine.Engine) *Observer {
	o := &Observer{engine: engine}
	engine.Observer = o.observe
	o.retuneLocked()
	engine.Config.OnChange(func(_, _ *config.Config) error {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.retuneLocked()
		return nil
	})
	return o
}

func (o *Observer) retuneLocked() {
	cfg := o.engine.Config.Get()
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
	o.engine.ObserveFrom(least)
}

func (o *Observer) observe(c *engine.Call, took time.Duration) {
	if c.Client.Replay && o.engine.Restricted(engine.LoadingData) {
		return
	}
	cfg, flags, now := o.engine.Config.Get(), c.Flags(), time.Now()
	if threshold := cfg.LatencyMonitorThreshold; threshold > 0 && took >= threshold {
		event := "command"
		if flags&spec.Fast != 0 {
			event = "fast-command"
		}
		o.latency.Record(event, now, took)
	}
	if threshold := cfg.SlowlogLogSlowerThan; threshold >= 0 && took >= threshold && flags&spec.SkipSlowlog == 0 {
		entry := slowlog.Entry{At: now, Took: took, ClientAddr: c.Client.Addr, ClientName: c.Client.Name}
		o.slow.Add(entry, withoutSecrets(c), cfg.SlowlogMaxLen)
	}
	if flags&(spec.Admin|spec.SkipMonitor) == 0 {
		o.tellMonitors(c, now)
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
