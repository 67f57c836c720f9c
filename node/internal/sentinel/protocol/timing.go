package protocol

import (
	"time"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// TickPeriod is how often Tick is called.
const TickPeriod = 100 * time.Millisecond

const (
	saveRetryPeriod = time.Second
	// urgentInfoPeriod replaces Timing.Info for a server that is about to change.
	urgentInfoPeriod = time.Second
	// For eagerSpell after a change, a question about it is repeated at every tick.
	eagerSpell = 2 * time.Second
	// standingGap separates the times at which sentinels stand, so that their votes seldom split.
	standingGap = 200 * time.Millisecond
	// splitRetry is the wait after a split vote. It doubles with each in a row.
	splitRetry = 400 * time.Millisecond
)

// Timing holds the periods that SENTINEL DEBUG shows. The defaults are Redis's.
type Timing struct {
	Info, Ping, Ask, Hello            time.Duration
	DefaultDownAfter, DefaultFailover time.Duration
	TiltTrigger, TiltPeriod           time.Duration
	// Repoint is how long a replica may take to start following the new primary.
	Repoint time.Duration
	// MinLinkAge is how old a silent link must be before it is replaced.
	MinLinkAge                 time.Duration
	Election                   time.Duration
	ScriptRuntime, ScriptRetry time.Duration
}

// DefaultTiming returns the periods of a sentinel that has just started.
func DefaultTiming() Timing {
	options := conf.DefaultOptions()
	return Timing{
		Info: 10 * time.Second, Ping: time.Second, Ask: time.Second, Hello: 2 * time.Second,
		DefaultDownAfter: options.DownAfter, DefaultFailover: options.FailoverTimeout,
		TiltTrigger: 2 * time.Second, TiltPeriod: 30 * time.Second,
		Repoint: 10 * time.Second, MinLinkAge: 15 * time.Second, Election: 10 * time.Second,
		ScriptRuntime: time.Minute, ScriptRetry: 30 * time.Second,
	}
}

// TimingSettings gives each period its name in SENTINEL DEBUG.
var TimingSettings = conf.Settings[Timing]{
	conf.Millis("INFO-PERIOD", 1, func(t *Timing) *time.Duration { return &t.Info }),
	conf.Millis("PING-PERIOD", 1, func(t *Timing) *time.Duration { return &t.Ping }),
	conf.Millis("ASK-PERIOD", 1, func(t *Timing) *time.Duration { return &t.Ask }),
	conf.Millis("PUBLISH-PERIOD", 1, func(t *Timing) *time.Duration { return &t.Hello }),
	conf.Millis("DEFAULT-DOWN-AFTER", 1, func(t *Timing) *time.Duration { return &t.DefaultDownAfter }),
	conf.Millis("DEFAULT-FAILOVER-TIMEOUT", 1, func(t *Timing) *time.Duration { return &t.DefaultFailover }),
	conf.Millis("TILT-TRIGGER", 1, func(t *Timing) *time.Duration { return &t.TiltTrigger }),
	conf.Millis("TILT-PERIOD", 1, func(t *Timing) *time.Duration { return &t.TiltPeriod }),
	conf.Millis("SLAVE-RECONF-TIMEOUT", 1, func(t *Timing) *time.Duration { return &t.Repoint }),
	conf.Millis("MIN-LINK-RECONNECT-PERIOD", 1, func(t *Timing) *time.Duration { return &t.MinLinkAge }),
	conf.Millis("ELECTION-TIMEOUT", 1, func(t *Timing) *time.Duration { return &t.Election }),
	conf.Millis("SCRIPT-MAX-RUNTIME", 1, func(t *Timing) *time.Duration { return &t.ScriptRuntime }),
	conf.Millis("SCRIPT-RETRY-DELAY", 1, func(t *Timing) *time.Duration { return &t.ScriptRetry }),
}

// CrashPoints are where SENTINEL SIMULATE-FAILURE has the sentinel stop.
type CrashPoints uint8

// The crash points, with the values that INFO shows.
const (
	CrashAfterElection CrashPoints = 1 << iota
	CrashAfterPromotion
)
