package engine

import (
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/node/internal/acl"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/gate"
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

// Options are what an engine is made from.
type Options struct {
	Config *config.Live
	Log    *slog.Logger
	// Loops is the number of event loops, which the Store has been made for too.
	Loops int
	// Store and Journal are nil in a proxy and a sentinel, which give the engine
	// only commands without keys.
	Store   *store.Store
	Journal *journal.Journal
	Types   *types.Registry
	// Network opens connections to other nodes.
	Network *transport.Network
	// Host is nil on a real machine.
	Host *host.Host
	// Commands and Subscriptions may be nil.
	Commands      CommandObserver
	Subscriptions pubsub.Observer
}

// Services are the parts that the engine calls, and that call it in turn. They
// cannot exist before it does, so Bind is given them rather than New.
type Services struct {
	Table *Table
	// Router is nil outside cluster mode.
	Router Router
	// AOF and Saver are nil in an engine without data.
	AOF   LocalLog
	Saver Saver
}

// Engine is the state that all of a node's commands share.
type Engine struct {
	// These are as in Options and Services.
	Config  *config.Live
	Log     *slog.Logger
	Store   *store.Store
	Types   *types.Registry
	Journal *journal.Journal
	Network *transport.Network
	Host    *host.Host
	Table   *Table
	Router  Router

	Broker  pubsub.Broker
	Buffers buffers.Pool
	Traffic connection.Traffic
	Census  connection.Census
	// SpoolBytes is the memory of what waits to be sent to other nodes.
	SpoolBytes atomic.Int64
	// ScriptBytes, if set before the node serves, returns the memory of scripts and their machines.
	ScriptBytes func() int64
	// SlotUsage is counted under cluster-slot-stats-enabled.
	SlotUsage stats.Slots
	Users     *acl.Users
	// Refusals is what ACL LOG shows.
	Refusals acl.Log
	Tracking tracking.Table
	// Libraries holds the source of each function library, which is part of the
	// data. It is replaced, never edited, and only while no other command runs.
	Libraries [][]byte

	// Indexer, if set before the node loads its data, builds the search indexes.
	Indexer Indexer
	// IndexBytes is their memory, which counts against maxmemory. CursorBytes is that of their cursors.
	IndexBytes, CursorBytes atomic.Int64
	indexes                 atomic.Pointer[indexdefs.Catalog]

	gates gate.Set
	aof   LocalLog
	saver Saver

	observer     CommandObserver
	observeFrom  atomic.Int64 // the observer's threshold, in nanoseconds
	observeBytes atomic.Int64
	observeMu    sync.Mutex // orders the changes of observeFrom

	started        time.Time
	changes        atomic.Int64
	chargedWaste   atomic.Int64
	mode           atomic.Pointer[mode]
	modeMu         sync.Mutex
	stalled        map[*Client]struct{} // guarded by modeMu
	leftToReserver []dbKey              // guarded by modeMu

	// anonymous stands for the user of a client that has not logged in.
	anonymous acl.User
	renames   *renames // nil without rename-command

	scripts scriptState
	clients clientSet
	workers workerSet
	evictor evictor

	localExpiries localExpiries
	olderPeer     olderPeer

	keyObserver keyObserver
	// watches and waits hold, under each slot's lock, the clients interested in its keys.
	watches keyIndex[*watch]
	waits   keyIndex[*waiter]
}

// New returns an engine, which can have no worker until Bind has been called.
func New(o Options) *Engine {
	e := &Engine{
		Config: o.Config, Log: o.Log, Store: o.Store, Types: o.Types, Journal: o.Journal, Network: o.Network, Host: o.Host,
		Broker: pubsub.Broker{Observer: o.Subscriptions}, observer: o.Commands, started: time.Now(),
	}
	if e.HoldsData() {
		e.gates = e.Store.Gates
	} else {
		e.gates = gate.NewSet(o.Loops)
	}
	e.mode.Store(new(mode))
	e.Census.Grown = e.EvictClients
	e.followUserSettings()
	e.followObserverSettings()
	e.watches.interest, e.waits.interest = &e.keyObserver.interest, &e.keyObserver.interest
	e.followNotifySettings()
	return e
}

// Bind completes the engine, and applies the settings that name commands: the users and rename-command.
func (e *Engine) Bind(s Services) error {
	e.Table, e.Router, e.aof, e.saver = s.Table, s.Router, s.AOF, s.Saver
	return errors.Join(e.LoadUsers(), e.renameCommands())
}

// HoldsData reports whether the engine has a store and a journal.
func (e *Engine) HoldsData() bool { return e.Store != nil }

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
	e.excludeAfterScripts()
	defer e.gates.Readmit()
	work()
}

// Inspect is Exclusively for work that reads no key, and so may run in the middle of a slow script.
func (e *Engine) Inspect(work func()) {
	e.gates.Exclude()
	defer e.gates.Readmit()
	work()
}
