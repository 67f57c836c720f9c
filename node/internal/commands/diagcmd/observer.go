package diagcmd

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/observe/hotkeys"
	"github.com/slotd/slotd/node/internal/observe/latency"
	"github.com/slotd/slotd/node/internal/observe/slowlog"
)

// Observer is the engine.CommandObserver that feeds SLOWLOG, COMMANDLOG, LATENCY, HOTKEYS and MONITOR. The zero value is ready.
type Observer struct {
	slow, largeRequests, largeReplies slowlog.Log
	hotKeys                           atomic.Pointer[hotkeys.Session]
	sampler                           hotkeys.Sampler
	latency                           latency.Monitor

	mu       sync.RWMutex
	monitors []*engine.Client // guarded by mu
}

// Threshold returns the least time and the least size that any of them cares about.
func (o *Observer) Threshold(cfg *config.Config) (time.Duration, int64) {
	o.mu.RLock()
	defer o.mu.RUnlock()
	least := time.Duration(math.MaxInt64)
	if cfg.SlowlogLogSlowerThan >= 0 {
		least = cfg.SlowlogLogSlowerThan
	}
	if cfg.LatencyMonitorThreshold > 0 {
		least = min(least, cfg.LatencyMonitorThreshold)
	}
	if len(o.monitors) > 0 || o.hotKeys.Load().Active() || o.sampler.Active() {
		least = 0
	}
	bytes := math.MaxInt
	for _, threshold := range []int{cfg.CommandlogRequestLargerThan, cfg.CommandlogReplyLargerThan} {
		if threshold >= 0 {
			bytes = min(bytes, threshold)
		}
	}
	return least, int64(bytes)
}

// Observe gives a command to those that want it.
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
	if flags&spec.SkipSlowlog == 0 && !c.Waiting() {
		o.log(c, cfg, now, took)
	}
	if session := o.hotKeys.Load(); session.Active() && !c.Nested() {
		session.Add(c.Keys(), hotkeys.Cost{CPU: took, Bytes: int64(c.RequestBytes() + c.ReplyBytes())})
	}
	if o.sampler.Active() {
		o.sample(c)
	}
	if flags&(spec.Admin|spec.SkipMonitor) == 0 && !c.Resumed() {
		o.feedMonitors(c, now)
	}
}

func (o *Observer) sample(c *engine.Call) {
	keys := c.Keys()
	if c.Client.Replay { // its primary has counted these
		keys = nil
	}
	if o.sampler.Add(keys) {
		c.Engine().RefreshThreshold()
	}
}

func (o *Observer) log(c *engine.Call, cfg *config.Config, now time.Time, took time.Duration) {
	add := func(log *slowlog.Log, cost int64, maxLen int) {
		log.Add(slowlog.Entry{At: now, Cost: cost, ClientAddr: c.Client.Addr, ClientName: c.Client.Name}, withoutSecrets(c), maxLen)
	}
	if threshold := cfg.SlowlogLogSlowerThan; threshold >= 0 && took >= threshold {
		add(&o.slow, took.Microseconds(), cfg.SlowlogMaxLen)
	}
	if bytes, threshold := c.RequestBytes(), cfg.CommandlogRequestLargerThan; threshold >= 0 && bytes >= threshold {
		add(&o.largeRequests, int64(bytes), cfg.CommandlogLargeRequestMaxLen)
	}
	if bytes, threshold := c.ReplyBytes(), cfg.CommandlogReplyLargerThan; threshold >= 0 && bytes >= threshold && !c.InScript() {
		add(&o.largeReplies, int64(bytes), cfg.CommandlogLargeReplyMaxLen)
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
