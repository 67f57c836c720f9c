package replication

import (
	"context"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/lineage"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence/aof"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// Disk is the node's files, as far as they depend on replication.
type Disk interface {
	// DataReplaced says that the AOF so far is no base for what the journal holds next.
	DataReplaced()
	// DataDiverged says that the data may have changes that the journal never took.
	DataDiverged()
	// OriginChanged is given what Describe says after the history's ID has
	// changed. No command has run since.
	OriginChanged(snapshot.Aux)
	// SetAside saves a copy of the data that nothing will load, and returns where.
	SetAside(context.Context) (path string, _ error)
	// Stage keeps a snapshot on disk, and LoadStaged loads it in place of the data
	// that discard drops. discard calls loading just before it does.
	Stage(write func(io.Writer) error) (vfs.Content, error)
	LoadStaged(ctx context.Context, staged vfs.Content, discard func(loading func()) error) error
}

// Shard is what a member of a cluster knows beyond replication. No method may block, but for Applied.
type Shard interface {
	// OwnID is the ID by which this node introduces itself, and PrimaryID the one that its primary
	// must have. The primary's address may have passed to another node, whose data must not be copied.
	OwnID() string
	PrimaryID() string
	// MemberLogin logs this node in to its primary as a member of the cluster, rather than as a user.
	MemberLogin() resp.Credentials
	// HasMembers keeps the backlog beyond repl-backlog-ttl. Without a backlog
	// the node has no offset to compare with another member's.
	HasMembers() bool
	// AdmitReplica may refuse a replica's request to sync. It runs in a handler.
	AdmitReplica() error
	// Leased reports whether no other node can have taken this primary's place.
	Leased() bool
	// LinkChanged is called when Status.LinkUp changes, or a tenure begins.
	LinkChanged()
	// Applied is called each time that some of the primary's stream has been
	// applied, and has passed the AOF. It holds the stream up meanwhile.
	Applied()
}

// Process is the running node.
type Process interface {
	// Fail stops the node at once, without a final save. It does not wait for that.
	Fail(cause error)
}

// Service is a node's side of replication, as primary and as replica.
type Service struct {
	engine  *engine.Engine
	journal *journal.Journal
	disk    Disk
	process Process
	shard   Shard // nil outside a cluster
	aof     *aof.Log
	log     *slog.Logger

	ctx     context.Context // ends at Close
	stop    context.CancelFunc
	running sync.WaitGroup
	loaded  chan struct{} // closed once the node has loaded its files

	// installing is full while a staged sync is loaded. It is taken before the gate.
	installing chan struct{}

	counters counters
	// lastContact is when the data was last known to be current, in Unix
	// milliseconds, or zero. It has no meaning on a primary that has had writes since.
	lastContact atomic.Int64
	linkChanges atomic.Uint64
	awaitsCut   atomic.Bool // cuts is not empty

	mu      sync.Mutex
	history history
	link    *link // nil on a primary
	rule    Rule
	lead    leadership // zero unless this is a cluster's primary
	// terms are those of the latest link to a primary, and caughtUp is from the links before.
	terms    terms
	caughtUp lineage.LinkID
	setAside state // the last that was
	// withdrawn says that the node is about to stop, and copies nobody.
	withdrawn bool
	// standsBy says that the node's own commands add nothing to the journal.
	standsBy bool
	// mayHaveDiverged says that, while standing by, it has been allowed to write or evict.
	mayHaveDiverged bool
	replicas        []*replica
	followers       []*replica
	cuts            map[string]awaitedCut
	loadedAt        journal.Position // the offset of the files that the node started from, or nowhere
	applicants      map[*engine.Client]*Applicant
	aloneSince      time.Time // when the last replica left
	failover        *failover
	// While there are pauses the journal stands still, without even pings.
	pauses int
	// askedAt is where the journal last asks for acknowledgements.
	askedAt journal.Position
	// progress is closed at the next acknowledgement. It is nil if nobody waits for one.
	progress chan struct{}
}

// New returns the service of a primary. It follows nobody until Loaded has been called.
// shard is nil outside a cluster.
func New(eng *engine.Engine, disk Disk, log *aof.Log, process Process, shard Shard) *Service {
	s := &Service{
		engine: eng, journal: eng.Journal, disk: disk, aof: log, process: process, shard: shard, log: eng.Log,
		loaded: make(chan struct{}), installing: make(chan struct{}, 1), history: newHistory(), askedAt: nowhere,
		applicants: map[*engine.Client]*Applicant{}, cuts: map[string]awaitedCut{}, loadedAt: nowhere,
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	return s
}

// Start takes up the configured role. The engine has its command table. It closes the gate.
func (s *Service) Start() {
	s.applySettings()
	s.engine.Config.OnChange(func(_, _ *config.Config) error {
		s.applySettings()
		return nil
	})
	if primary := s.config().ReplicaOf; primary != (config.HostPort{}) {
		s.Follow(primary)
	}
	s.running.Go(s.maintain)
}

// Loaded says that the node has loaded its files, and so may sync.
func (s *Service) Loaded() { close(s.loaded) }

// Close drops the link to the primary, and returns once nothing more is applied.
func (s *Service) Close() {
	s.stop()
	s.running.Wait()
}

// Status is what a cluster needs to know to rank a node's data.
type Status struct {
	// Offset is how far the data is into its history, or zero if it has none.
	Offset int64
	// Primary is zero on a primary.
	Primary config.HostPort
	// LinkUp says that the node is synced with Primary and following it.
	LinkUp bool
	// Halted says why the node cannot apply what its primary sends, or is empty.
	// A halted node must not be promoted unless an operator insists.
	Halted string
	// LastContact is when the node last heard from a primary that it was synced
	// with or, before that, how old the data that it loaded is. It may be zero.
	LastContact time.Time
}

// Status never waits for a command, the disk or the network.
func (s *Service) Status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	var status Status
	if s.history.tracked {
		status.Offset = int64(s.journal.End())
	}
	if s.link != nil {
		status.Primary, status.LinkUp = s.link.primary, s.link.state == linkUp
		status.Halted = s.link.halted
	}
	if millis := s.lastContact.Load(); millis != 0 {
		status.LastContact = time.UnixMilli(millis)
	}
	return status
}

func (s *Service) config() *config.Config { return s.engine.Config.Get() }

// exclusively runs work as an Exclusive command.
func (s *Service) exclusively(work func(*engine.Call)) {
	w := s.engine.NewWorker()
	defer w.Close()
	w.Do(spec.Exclusive, work)
}

func (s *Service) locked(work func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	work()
}
