// Package instance assembles a node from its parts, and starts and stops them in order.
package instance

import (
	"context"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/cluster/moves"
	"github.com/slotd/slotd/node/internal/commands/diagcmd"
	"github.com/slotd/slotd/node/internal/commands/migratecmd"
	"github.com/slotd/slotd/node/internal/commands/pubsubcmd"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/network/server"
	"github.com/slotd/slotd/node/internal/network/transport"
	"github.com/slotd/slotd/node/internal/observe/vitals"
	"github.com/slotd/slotd/node/internal/observe/web"
	"github.com/slotd/slotd/node/internal/persistence"
	"github.com/slotd/slotd/node/internal/proxy"
	"github.com/slotd/slotd/node/internal/pubsub/relay"
	"github.com/slotd/slotd/node/internal/replication"
	"github.com/slotd/slotd/node/internal/search"
	"github.com/slotd/slotd/node/internal/status/condition"
	"github.com/slotd/slotd/node/internal/status/info"
)

// Instance is a running node.
type Instance struct {
	Config *config.Live
	Engine *engine.Engine
	Server *server.Server
	Log    *slog.Logger
	// Conditions says why the node refuses or holds requests.
	Conditions *condition.Monitor

	Persistence *persistence.Service
	Replication *replication.Service
	// Cluster and Moves are nil outside cluster mode.
	Cluster *cluster.Cluster
	Moves   *moves.Service

	loops          atomic.Pointer[server.Watch] // nil until they all run
	migrateTargets *migratecmd.Targets
	info           info.Sources
	meter          *vitals.Meter
	pubSubLinks    *pubsubcmd.Links // nil outside cluster mode
	dataTypes      []DataType
	interest       *relay.Interest // likewise
	scripts        []engine.Spec
	search         *search.Service
	operations     []engine.Spec
	proxy          *proxy.Proxy // nil in a node
	web            *web.Server  // nil without http-port

	// preparations run in order at Shutdown, while clients are still connected
	// and before the final save. One that fails calls the shutdown off.
	preparations []func(config.ShutdownFlags) error
	// closers run in reverse order when the node stops, after the server has.
	closers []func()

	// endReplicaWait is set while a shutdown waits for replicas.
	endReplicaWait atomic.Pointer[context.CancelFunc]

	shutdown sync.Mutex
	stopping atomic.Bool
	stopOnce sync.Once
	done     chan struct{}
	err      error
}

// Start starts a node, which stops as for SIGTERM when ctx ends. It takes over
// cfg, and returns once the node has loaded its files.
func Start(ctx context.Context, cfg *config.Config, log *slog.Logger) (*Instance, error) {
	return StartOn(ctx, cfg, log, vfs.OS{})
}

// StartOn is Start with the data files on another file system, and with any further data types.
func StartOn(ctx context.Context, cfg *config.Config, log *slog.Logger, fsys vfs.FS, more ...DataType) (*Instance, error) {
	return start(ctx, cfg, log, fsys, nil, more...)
}

// StartHosted is Start with every file on the given file system, and with the host's network and clock.
// Inside a bubble of testing/synctest the node's clock is virtual too.
func StartHosted(ctx context.Context, cfg *config.Config, log *slog.Logger, fsys vfs.FS, on host.Host) (*Instance, error) {
	on.Files = vfs.WholeFiles{FS: fsys}
	return start(ctx, cfg, log, fsys, &on)
}

func start(ctx context.Context, cfg *config.Config, log *slog.Logger, fsys vfs.FS, on *host.Host, more ...DataType) (*Instance, error) {
	if err := cfg.Finish(); err != nil {
		return nil, err
	}
	// The ports come first, so that a start that finds one busy has changed no file.
	srv, err := server.ListenOn(on, cfg)
	if err != nil {
		return nil, err
	}
	n := &Instance{Config: config.NewLive(cfg), Server: srv, Log: log, done: make(chan struct{})}
	n.dataTypes = append(dataTypes(), more...)
	n.Conditions = condition.NewMonitor(log, n.detectConditions)
	if err := n.assemble(fsys, on); err != nil {
		n.stop(err)
		return nil, err
	}
	n.loops.Store(srv.NewWatch())
	n.background(n.Conditions.Run)
	n.serveHTTP()
	n.runCluster()
	if n.Persistence != nil {
		if err := n.Persistence.Load(ctx, n.Replication); err != nil {
			n.stop(err)
			return nil, err
		}
		n.rejoinQuorum()
		n.Replication.Loaded()
	}
	log.Info("ready to accept connections", "addresses", srv.Addrs(), "loops", srv.Loops(),
		"redis", "Server initialized * Ready to accept connections "+firstTransport(cfg))
	srv.Admit()
	go n.stopWith(ctx)
	return n, nil
}

func firstTransport(cfg *config.Config) string {
	switch {
	case cfg.Port != 0:
		return "tcp"
	case cfg.TLSPort != 0:
		return "tls"
	}
	return "unix"
}

func (n *Instance) assemble(fsys vfs.FS, on *host.Host) error {
	if err := n.listenHTTP(); err != nil {
		return err
	}
	cfg := n.Config.Get()
	loops := cfg.EventLoops
	if loops == 0 {
		loops = runtime.GOMAXPROCS(0)
	}
	network, err := transport.New(on, n.Config, n.Log)
	if err != nil {
		return err
	}
	observer := new(diagcmd.Observer)
	options := engine.Options{
		Config: n.Config, Log: n.Log, Loops: loops, Types: registryOf(n.dataTypes), Network: network, Host: on, Commands: observer,
	}
	if !cfg.Sentinel && !cfg.IsProxy() {
		if options.Store, err = store.New(cfg.Databases, loops); err != nil {
			return err
		}
		n.onStop(options.Store.Close)
		if err := n.limitMemory(options.Store); err != nil {
			return err
		}
		options.Journal = journal.New()
	}
	if cfg.ClusterEnabled {
		n.interest = new(relay.Interest)
		options.Subscriptions = n.interest
	}
	n.Engine = engine.New(options)
	n.assembleOperations(observer, loops)
	switch {
	case cfg.Sentinel:
		return n.assembleSentinel(loops)
	case cfg.IsProxy():
		return n.assembleProxy(loops)
	default:
		return n.assembleDataNode(fsys, loops)
	}
}

func (n *Instance) assembleDataNode(fsys vfs.FS, loops int) error {
	n.assembleScripts()
	n.assemblePersistence(fsys)
	if err := n.assembleReplication(); err != nil {
		return err
	}
	n.assembleMoves()
	n.linkPubSub()
	n.assembleSearch(loops)
	n.reportAccess()
	services := engine.Services{Table: spec.NewTable(n.commands()...), AOF: n.Persistence.AOF, Saver: n.Persistence}
	if n.Cluster != nil {
		services.Router = n.Cluster
	}
	if err := n.Engine.Bind(services); err != nil {
		return err
	}
	n.Replication.Start()
	n.background(n.Engine.Store.Maintain)
	n.background(n.Engine.MaintainData)
	if n.Engine.Host == nil {
		n.background(n.guardMemory)
	}
	n.background(n.Engine.MaintainClients)
	return n.serve(loops, n.engineWorker)
}

// serve starts the event loops.
func (n *Instance) serve(loops int, newWorker func(loop int) connection.Worker) error {
	e := n.Engine
	return n.Server.Serve(server.Options{
		Config: n.Config, Log: n.Log, Network: e.Network, Buffers: &e.Buffers, Traffic: &e.Traffic,
		IsPasswordless: e.IsPasswordless, Loops: loops, NewWorker: newWorker,
	})
}

func (n *Instance) engineWorker(loop int) connection.Worker { return n.Engine.LoopWorker(loop) }

// DataHeapBytes is how much of the Go heap holds values and the journal. A proxy and a sentinel have neither.
func (n *Instance) DataHeapBytes() int64 {
	if n.Engine.Store == nil {
		return 0
	}
	return n.Engine.Store.Memory().Objects + n.Engine.Journal.MemoryBytes() + n.Engine.IndexBytes.Load()
}

func (n *Instance) onStop(closer func()) { n.closers = append(n.closers, closer) }

// background runs work on a goroutine, whose context ends when the node stops.
func (n *Instance) background(work func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	n.onStop(func() {
		cancel()
		running.Wait()
	})
}
