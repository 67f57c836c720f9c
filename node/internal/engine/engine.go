package engine

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/engine/stats"
	"github.com/slotd/slotd/node/internal/engine/tracking"
	"github.com/slotd/slotd/node/internal/network/buffers"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/network/transport"
	"github.com/slotd/slotd/node/internal/pubsub"
)

type (
	// Spec is a row of the command table.
	Spec = spec.Command[Call]
	// Table finds a Spec by its name.
	Table = spec.Table[Call]
)

// Engine is the state that all of a node's commands share.
type Engine struct {
	Config  *config.Live
	Store   *store.Store
	Types   *types.Registry
	Journal *journal.Journal
	Broker  pubsub.Broker
	Log     *slog.Logger
	Traffic connection.Traffic
	// SlotUsage is counted under cluster-slot-stats-enabled.
	SlotUsage stats.Slots
	Users     *acl.Users
	// Refusals is what ACL LOG shows.
	Refusals acl.Log
	Tracking tracking.Table
	// Libraries holds the source of each function library, which is part of the
	// data. It is replaced, never edited, and only while no other command runs.
	Libraries [][]byte

	// These are set before the first worker is made.

	Table   *Table
	Buffers buffers.Pool
	// Router is nil outside cluster mode.
	Router Router
	// Network opens connections to other nodes.
	Network *transport.Network
	// Host is nil on a real machine.
	Host *host.Host
	// Observer is told of each command that ran for as long as ObserveFrom asks.
	Observer func(c *Call, took time.Duration)
	// OnFlushAll, if set, is told of FLUSHALL, and must not block.
	OnFlushAll func()
	// Local is nil in an engine that holds no data.
	Local LocalLog

	started     time.Time
	observeFrom atomic.Int64
	changes     atomic.Int64
	mode        atomic.Pointer[mode]
	modeMu      sync.Mutex
	stalled     map[*Client]struct{} // guarded by modeMu

	// stranger stands for the user of a client that has not logged in.
	stranger acl.User
	renames  *renames // nil without rename-command

	// awaited says that work on the whole node waits for slow scripts to end, and
	// draining that one has ended since and others remain.
	awaited, draining atomic.Bool
	aborting          atomic.Int32 // see AbortScripts
	torn              atomic.Bool

	clients clientSet
	workers workerSet
	evictor evictor

	// watches and waits hold, under each slot's lock, the clients interested in
	// its keys. While their counts are zero, a write need not look.
	watches keyIndex[*watch]
	waits   keyIndex[*waiter]
}

// NewEngine returns an engine that has yet to be given its Table.
func NewEngine(cfg *config.Live, s *store.Store, registry *types.Registry, j *journal.Journal, log *slog.Logger) *Engine {
	e := &Engine{Config: cfg, Store: s, Types: registry, Journal: j, Log: log, started: time.Now()}
	e.mode.Store(new(mode))
	e.followUserSettings()
	e.observeFrom.Store(math.MaxInt64)
	return e
}

// ObserveFrom sets how long a command must run for the Observer to be told.
func (e *Engine) ObserveFrom(least time.Duration) { e.observeFrom.Store(int64(least)) }

// Zone returns the node's availability zone, or nothing.
func (e *Engine) Zone() string {
	if e.Router != nil {
		return e.Router.Zone()
	}
	return e.Config.Get().AvailabilityZone
}

// Started returns when the engine was made.
func (e *Engine) Started() time.Time { return e.started }

// Changes returns how many changes have been made to keys, ever.
func (e *Engine) Changes() int64 { return e.changes.Load() }

// Exclusively runs work while no command does, which waits for slow scripts. It is
// for goroutines other than the event loops; a handler has the Exclusive flag instead.
func (e *Engine) Exclusively(work func()) {
	e.excludeScripts()
	defer e.Store.Readmit()
	work()
}

// Inspect is Exclusively for work that reads no key, and so may run in the middle of a slow script.
func (e *Engine) Inspect(work func()) {
	e.Store.Exclude()
	defer e.Store.Readmit()
	work()
}

// Maintain expires and evicts keys and closes idle clients, until ctx ends.
func (e *Engine) Maintain(ctx context.Context) {
	const period = 100 * time.Millisecond
	w := e.NewWorker()
	defer w.Close()
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	var sweep expirySweep
	for tick := 1; ; tick++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			sweep.run(w, period)
			w.evictInBackground(period)
			e.Tracking.Tidy(e.Config.Get().TrackingTableMaxKeys)
			if tick%5 == 0 {
				e.closeIdleClients()
			}
		}
	}
}
