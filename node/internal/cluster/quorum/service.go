// Package quorum keeps the promise of cluster-durability quorum: it runs the
// rules of the package below it on a real node.
//
// The cluster still elects the primary. This package decides whether that
// primary may take writes, and gives the engine a journal.Leadership while it may.
// The data travels on the replication links as ever. Beside each runs a quorum link,
// for ballots, acknowledgements and probes.
//
// The Service's lock is taken before the engine's gate, so a running command
// may call only the methods that say so.
package quorum

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/cluster/member"
	"github.com/slotd/slotd/node/internal/cluster/quorum/rules"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/aof"
	"github.com/slotd/slotd/node/internal/replication"
)

// heartbeat is how often a link is used when there is nothing new to say.
const heartbeat = 200 * time.Millisecond

// Service is a node's part in its shard's quorum. In async mode it does nothing.
type Service struct {
	agent       *gossip.Agent
	engine      *engine.Engine
	replication *replication.Service
	aof         *aof.Log
	file        file
	key         member.Key
	dir         string // as at the start

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	due     chan struct{}

	status atomic.Pointer[Status]
	// behind says that the node is in a quorum, and has not caught up with its latest ballot.
	behind atomic.Bool
	// overdue says that the majority has owed this primary an answer for long.
	overdue atomic.Bool
	uplink  atomic.Pointer[uplink] // nil unless this is a replica in a quorum
	probes  atomic.Int64
	// alone says that no other member's acknowledgement will prompt a commit.
	alone atomic.Bool

	mu   sync.Mutex
	view *gossip.View
	mode Mode
	// routedHere says that requests may still be routed to this node as a primary.
	routedHere bool
	loaded     bool
	retired    bool
	closed     bool
	// takingOver makes the next term begin with a new roster.
	takingOver bool
	yieldedAt  time.Time

	record  record
	unsaved bool
	saveErr error
	// machine is nil until the node has loaded its files, and while it or its primary is async.
	machine     *rules.Machine
	role        rules.Role
	rule        replication.Rule
	downlinks   map[string]*link // by node ID
	stopWaiting func()           // for the disk
	gate        gate
}

// New reads what the node remembers of its quorum, from beside its nodes.conf.
func New(engine *engine.Engine, agent *gossip.Agent, repl *replication.Service, log *aof.Log, fsys vfs.FS, key member.Key) (*Service, error) {
	cfg := engine.Config.Get()
	s := &Service{
		agent: agent, engine: engine, replication: repl, aof: log, file: file{fsys, cfg.Path(cfg.ClusterConfigFile) + ".quorum"},
		key: key, dir: cfg.Dir, due: make(chan struct{}, 1), downlinks: map[string]*link{}, stopWaiting: func() {},
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.status.Store(&Status{Mode: Async})
	var err error
	s.record, err = s.file.read()
	return s, err
}

// Run does what is due, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	timer := time.NewTimer(heartbeat)
	defer timer.Stop()
	for {
		select {
		case <-s.due:
		case <-timer.C:
		case <-ctx.Done():
			return
		}
		if s.step(nil); s.Status().Mode != Async {
			timer.Reset(heartbeat / 2)
		}
	}
}

// Close fails the replies that still wait, and ends the links.
func (s *Service) Close() {
	s.step(func() { s.closed = true })
	s.stop()
	s.running.Wait()
}

// Refresh says that the state of the data has changed. A command may call it.
func (s *Service) Refresh() { doorbell.Ring(s.due) }

// Acknowledge tells the primary at once what this replica holds.
func (s *Service) Acknowledge() {
	if u := s.uplink.Load(); u != nil {
		if l := u.link.Load(); l != nil {
			l.flush(false)
		}
	}
}

// Loaded says that the node has read its files, and whether those were an AOF.
func (s *Service) Loaded(fromAOF bool) {
	s.step(func() {
		s.loaded = true
		if s.record.Shard != "" {
			history, offset := s.replication.Origin()
			s.record.reopen(seal{history, offset}, fromAOF, s.file.fs.BootID())
			s.unsaved = true
		}
		s.followViewLocked()
	})
}

// Retire makes the node take and acknowledge nothing more, so that the files it
// is about to save will hold all that it has. resume undoes that.
func (s *Service) Retire() (resume func()) {
	s.step(func() { s.retired = true })
	s.step(func() {
		if s.loaded && s.record.Shard != "" { // until then the files keep the seal that they have
			history, offset := s.replication.Origin()
			s.record.Sealed, s.unsaved = seal{history, offset}, true
		}
	})
	return func() {
		s.step(func() {
			if s.retired = false; s.loaded {
				s.record.Sealed, s.unsaved = seal{}, s.record.Shard != ""
			}
			s.followViewLocked()
		})
	}
}

// step makes a change, if one is given, and draws its consequences.
func (s *Service) step(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if change != nil {
		change()
	}
	s.advanceLocked()
	s.promptLinksLocked()
}

func newSeat() uint64 { return 1 + rand.Uint64N(1<<53-1) } // exact in any reader of JSON
