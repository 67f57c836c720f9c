// Package cluster makes a node act on what gossip decides. It routes requests,
// takes on the role that the node is given, and lets go of the slots it loses.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/node/internal/cluster/member"
	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence"
	"github.com/slotd/slotd/node/internal/replication"
	"github.com/slotd/slotd/slots"
)

// Cluster is a node's membership of a cluster, and its engine.Router.
type Cluster struct {
	Agent *gossip.Agent
	// Quorum keeps the promise of cluster-durability quorum, when that is set.
	Quorum      *quorum.Service
	Replication *replication.Service
	Files       *persistence.Service

	engine *engine.Engine
	bind   []netip.Addr
	key    member.Key

	// routes trails the Agent's view only while a promotion is being applied.
	routes        atomic.Pointer[routes]
	routesMu      sync.Mutex
	promoted      bool         // guarded by routesMu: replication is not following anyone
	holds         []*slots.Set // guarded by routesMu
	promotedAt    atomic.Int64 // in Unix milliseconds
	awaitingLease atomic.Bool
	firstLeaseDue chan struct{} // rung when that is set, and when the lease may have come
	impatient     atomic.Bool   // recoveryPatience has run out
	flushes       flushGuard
	strays        strays

	receipts              atomic.Pointer[journal.Receipts] // replaced under routesMu
	receiptsDue, progress chan struct{}
	writesWait            atomic.Bool

	loaded     chan struct{} // closed once the node has read its files
	stalled    atomic.Bool
	paused     atomic.Uint64 // the View.Pause that has taken hold
	reconciles chan chan struct{}
	stopped    chan struct{}
	watchers   []func(*gossip.View)
	sweepDue   chan struct{}
	retryDue   chan struct{}
}

// Start joins the cluster bus, on the addresses that the node serves clients
// on. To the other nodes this one is loading until Run is called. It makes the
// node's replication and quorum services, which answer to it.
func Start(engine *engine.Engine, bind []netip.Addr, files *persistence.Service, process replication.Process) (*Cluster, error) {
	key, err := member.NewKey()
	if err != nil {
		return nil, err
	}
	c := &Cluster{
		Files: files, engine: engine, bind: bind, key: key, promoted: true,
		reconciles: make(chan chan struct{}), stopped: make(chan struct{}),
		sweepDue: make(chan struct{}, 1), retryDue: make(chan struct{}, 1),
		receiptsDue: make(chan struct{}, 1), progress: make(chan struct{}, 1), loaded: make(chan struct{}),
		firstLeaseDue: make(chan struct{}, 1),
	}
	c.receipts.Store(new(journal.Receipts))
	c.Replication = replication.New(engine, files, files.AOF, process, shard{c})
	cfg := engine.Config.Get()
	c.Agent, err = gossip.StartOn(engine.Host, gossip.Config{
		File: cfg.Path(cfg.ClusterConfigFile),
		Bind: bind, Port: uint16(cfg.Port), TLSPort: uint16(cfg.TLSPort), BusPort: uint16(cfg.BusPort()),
		Settings:   c.settingsOf(cfg),
		Status:     c.status,
		OnProgress: c.noteProgress,
		Logger:     engine.Log,
	})
	if err != nil {
		return nil, err
	}
	if c.Quorum, err = quorum.New(engine, c.Agent, c.Replication, files.AOF, files.Disk(), key); err != nil {
		return nil, errors.Join(err, c.Agent.Close())
	}
	engine.Log.Info("cluster mode", "id", c.publish().view.Self.ID, "bus_port", cfg.BusPort())
	engine.Config.OnChange(func(old, next *config.Config) error {
		if c.settingsOf(old) == c.settingsOf(next) {
			return nil
		}
		defer c.publish()
		return c.Agent.Configure(c.settingsOf(next))
	})
	return c, nil
}

// noteProgress is called by the Agent when the lease or the voters' knowledge may have grown.
func (c *Cluster) noteProgress() {
	if doorbell.Ring(c.progress); c.awaitingLease.Load() {
		doorbell.Ring(c.firstLeaseDue)
	}
}

func (c *Cluster) settingsOf(cfg *config.Config) gossip.Settings {
	return gossip.Settings{
		NodeTimeout:         cfg.ClusterNodeTimeout,
		FastFailover:        cfg.ClusterFastFailover,
		RequireFullCoverage: cfg.ClusterRequireFullCoverage,
		LinkKey:             c.key.Public(),
		AnnounceHost:        cmp.Or(cfg.ClusterAnnounceClientIPv4, cfg.ClusterAnnounceClientIPv6, cfg.ClusterAnnounceIP),
		AnnounceHostname:    cfg.ClusterAnnounceHostname,
		AnnouncePort:        uint16(cmp.Or(cfg.ClusterAnnounceClientPort, cfg.ClusterAnnouncePort)),
		AnnounceTLSPort:     uint16(cmp.Or(cfg.ClusterAnnounceClientTLSPort, cfg.ClusterAnnounceTLSPort)),
		AnnounceBusPort:     uint16(cfg.ClusterAnnounceBusPort),
		Secret:              cfg.ClusterSecret,
		AlternateSecret:     cfg.ClusterSecretAlternate,
		Quorum:              cfg.ClusterDurability == config.DurabilityQuorum,
		Priority:            uint32(cfg.ReplicaPriority),
		NoFailover:          cfg.ClusterReplicaNoFailover,
		ValidityFactor:      cfg.ClusterReplicaValidityFactor,
		Zone:                cfg.AvailabilityZone,
		Spread:              cfg.ClusterSpreadPrimaries,
		SpreadDelay:         cfg.ClusterSpreadDelay,
		AllowMigration:      cfg.ClusterAllowReplicaMigration,
		MigrationBarrier:    cfg.ClusterMigrationBarrier,
	}
}

// View returns the view that requests are routed by. It takes no lock.
func (c *Cluster) View() *gossip.View { return c.routes.Load().view }

// Watch registers, before Run, a function to call with the first view and after
// each change. It must return promptly.
func (c *Cluster) Watch(watcher func(*gossip.View)) { c.watchers = append(c.watchers, watcher) }

// Run acts on each new view until ctx ends. responsive reports whether no
// event loop has been stuck since it was last called.
func (c *Cluster) Run(ctx context.Context, responsive func() bool) {
	defer close(c.stopped)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	helpers.Go(func() { c.watchLoops(ctx, responsive) })
	helpers.Go(func() { c.sweep(ctx) })
	helpers.Go(func() { c.retryBlocked(ctx) })
	helpers.Go(func() { c.serveReceipts(ctx) })
	helpers.Go(func() { c.awaitFirstLeases(ctx) })
	helpers.Go(func() { c.losePatience(ctx) })

	r := reconciler{Cluster: c, worker: c.engine.NewWorker(), applied: c.routes.Load(), resume: func() {}}
	defer r.worker.Close()
	for r.reconcile(); ; {
		select {
		case <-c.Agent.Changes():
			r.reconcile()
		case done := <-c.reconciles:
			r.reconcile()
			close(done)
		case <-ctx.Done():
			return
		}
	}
}

// Loaded says that the node has read its files.
func (c *Cluster) Loaded(fromAOF bool) {
	c.Quorum.Loaded(fromAOF)
	close(c.loaded)
	c.AwaitReconciled()
	c.Agent.Refresh()
}

func (c *Cluster) isLoaded() bool {
	select {
	case <-c.loaded:
		return true
	default:
		return false
	}
}

// Change runs a command's work on the Agent, and replies once the node has
// acted on the outcome. The work waits for the disk, so it leaves the event
// loop where it can. It must not use the call.
func (c *Cluster) Change(call *engine.Call, work func() (reply func(*engine.Call), err error)) error {
	offLoop := call.CanSuspend()
	return call.Background(func() func(*engine.Call) error {
		reply, err := work()
		if c.publish(); offLoop {
			c.AwaitReconciled()
		}
		return func(call *engine.Call) error {
			if err == nil {
				reply(call)
			}
			return err
		}
	})
}

// AwaitReconciled waits until the node has acted on the Agent's present view. A running
// command must not call it.
func (c *Cluster) AwaitReconciled() {
	done := make(chan struct{})
	select {
	case c.reconciles <- done:
		<-done
	case <-c.stopped:
	}
}
