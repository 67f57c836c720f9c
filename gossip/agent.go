package gossip

import (
	cryptorand "crypto/rand"
	"errors"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/gossip/internal/bus"
	"github.com/slotd/slotd/gossip/internal/nodesconf"
	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/host"
)

// Agent is a running member of a cluster. Its methods are safe for concurrent
// use. Those that change something return once nodes.conf and View show it,
// and their errors are worded for Redis clients.
type Agent struct {
	config Config
	logger *slog.Logger
	origin time.Time // zero on the protocol's clock
	bus    *bus.Bus
	file   nodesconf.Store
	host   *host.Host

	view       atomic.Pointer[View]
	leaseUntil atomic.Int64
	clearance  atomic.Pointer[protocol.Clearance]
	unsaved    atomic.Pointer[error] // why the machine is ahead of nodes.conf
	changes    chan struct{}
	refresh    atomic.Bool

	inbox                   chan *wire.Message
	wake, stop, stopped     chan struct{}
	sent, received, dropped atomic.Uint64

	mu      sync.Mutex
	machine *protocol.Machine
	// saving delivers the outcome of a write of nodes.conf that has hung, and outdated says that the state has changed since it began.
	saving   chan error
	outdated bool
	stalled  bool
	locator
	closed bool
}

var errClosed = errors.New("the node is shutting down")

// Start reads nodes.conf, or creates it, and joins the bus.
func Start(config Config) (*Agent, error) { return StartOn(nil, config) }

// StartOn is Start on a simulated machine, which only this module's tests can make.
func StartOn(on *host.Host, config Config) (*Agent, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.Status == nil {
		config.Status = func() Status { return Status{} }
	}
	if config.OnProgress == nil {
		config.OnProgress = func() {}
	}
	a := &Agent{
		config:  config,
		host:    on,
		logger:  config.Logger,
		origin:  time.Now(),
		changes: make(chan struct{}, 1),
		inbox:   make(chan *wire.Message, inboxSize),
		wake:    make(chan struct{}, 1),
		stop:    make(chan struct{}),
		stopped: make(chan struct{}),
	}
	if a.logger == nil {
		a.logger = slog.New(slog.DiscardHandler)
	}
	// The port comes first, so that a busy one leaves no new file behind.
	var err error
	if a.bus, err = bus.Listen(on, config.Bind, config.BusPort); err != nil {
		return nil, err
	}
	var contents nodesconf.Contents
	if a.file, contents, err = nodesconf.OpenOn(on, config.File); err != nil {
		return nil, errors.Join(err, a.bus.Close())
	}
	if err := a.begin(&contents); err != nil {
		return nil, errors.Join(err, a.bus.Close(), a.file.Close())
	}
	go a.run()
	return a, nil
}

func (a *Agent) begin(contents *nodesconf.Contents) error {
	var seed [32]byte
	if _, err := cryptorand.Read(seed[:]); err != nil {
		return err
	}
	contents.Boot = max(contents.Boot, uint64(max(a.origin.Unix(), 0)))

	a.mu.Lock()
	defer a.mu.Unlock()
	a.machine = protocol.New(a.now(), contents.State, a.config.protocolSettings(a.config.Settings),
		a.config.Status().forProtocol(), rand.New(rand.NewChaCha8(seed)))
	a.heldIP = a.machine.Address().IP
	a.followAddressLocked()
	if err := a.bus.Serve((*receiver)(a), a.config.Settings.secrets(), a.logger); err != nil {
		return err
	}
	return a.flushLocked()
}

// Close leaves the bus without notice. See [Agent.Leave].
func (a *Agent) Close() error {
	a.mu.Lock()
	already := a.closed
	a.closed = true
	// Others take the closed port as proof that the lease is over.
	a.leaseUntil.Store(0)
	a.mu.Unlock()
	if already {
		return nil
	}
	close(a.stop)
	<-a.stopped
	return errors.Join(a.bus.Close(), a.closeFile())
}

// View returns the latest view. It takes no lock.
func (a *Agent) View() *View { return a.view.Load() }

// Changes receives a value after View has changed. Changes that are not picked
// up in time share one value, so the channel suits a single reader.
func (a *Agent) Changes() <-chan struct{} { return a.changes }

// Refresh makes the Agent read Config.Status now rather than at its next turn.
// It takes no lock.
func (a *Agent) Refresh() {
	a.refresh.Store(true)
	doorbell.Ring(a.wake)
}

// Leased reports whether, at now, this node is a primary that no other can
// have replaced. now must be a result of time.Now, with its monotonic reading.
// It takes no lock.
func (a *Agent) Leased(now time.Time) bool { return int64(now.Sub(a.origin)) < a.leaseUntil.Load() }

func (a *Agent) now() time.Duration { return time.Since(a.origin) }
