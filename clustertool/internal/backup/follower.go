package backup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/following"
)

const (
	// A new primary is found within pollPeriod, so its backlog need hold little.
	pollPeriod  = 100 * time.Millisecond
	viewPeriod  = 2 * time.Second
	pollTimeout = time.Second
	// goneAfter is how long a shard is missed before it counts as removed, if others serve every slot.
	goneAfter = 2 * time.Second
)

// Delivery is the next news of one shard.
type Delivery struct {
	// Run is where the shard's journal stands, and may have no entries.
	archive.Run
	// Starts says that it is a link's start, when the journal had reached the offset End.
	Starts bool
	End    int64
	// Undone says that writes which have been delivered are no longer part of the shard's history.
	Undone bool
	// Gap says that the journal does not join up with what has been delivered, and Missed that it lacks writes.
	Gap    *archive.Gap
	Missed bool
	// Gone says that the shard has left the cluster.
	Gone bool
}

// Follower reads the journal of each shard from whichever node is its primary.
type Follower struct {
	Admin admin.Admin
	Addr  string
	// From is where to resume. Without it, the shards that there are at first start as First says.
	From  []archive.Position
	First following.Start
	// Deliver is called in order for each shard, and at once for different ones. It fails only if ctx ends first.
	Deliver func(context.Context, Delivery) error
	// Log is told of each link that begins or fails.
	Log func(format string, args ...any)

	ready, changed chan struct{}
	running        sync.WaitGroup

	mu       sync.Mutex
	shards   map[string]*shard
	nodes    map[string]*node // those that have been primaries, by ID
	addrs    []string         // the first is the one to ask
	isReady  bool
	complete bool
}

// shard is owned by the goroutine of its link, or else by the Follower.
type shard struct {
	position archive.Position // its Track is empty until it has had a link
	link     *node
	lostAt   time.Time
}

type node struct {
	addr          string
	epoch         uint64
	busy, linked  bool
	tried         bool
	failing       bool // and that has been logged
	hangUp        context.CancelFunc
	releasesShard chan struct{}
}

// Prepare checks that the cluster can be followed, and is the one that some shards are known from.
// It returns where its commands have their keys.
func (f *Follower) Prepare(ctx context.Context, known []string) (commands archive.Commands, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	f.ready, f.changed = make(chan struct{}), make(chan struct{}, 1)
	f.shards, f.nodes, f.addrs = map[string]*shard{}, map[string]*node{}, []string{f.Addr}
	for _, position := range f.From {
		f.shards[position.Shard], known = &shard{position: position, lostAt: time.Now()}, append(known, position.Shard)
	}
	survey, err := f.Admin.Survey(ctx, f.Addr)
	if err != nil {
		return nil, err
	}
	foreign := len(known) > 0
	for _, m := range survey.View {
		if survey.Reports[m.ID].Err != nil {
			continue
		}
		stream, err := transfer.OpenStream(ctx, m.Addr(), f.Admin)
		if err != nil {
			continue
		}
		if reply, _ := stream.Call("JOURNAL", "HOLD", "0"); transfer.IsForbidden(reply) && !m.IsReplica() {
			return nil, fmt.Errorf("%s %w: it needs an upgrade, or this user the right to it", m.Addr(), ErrNoJournal)
		}
		id, _ := stream.Call("CLUSTER", "MYSHARDID")
		if foreign = foreign && !slices.Contains(known, id.Text); commands == nil {
			if commands, err = stream.Commands(); err != nil {
				return nil, err
			}
		}
	}
	if foreign {
		return nil, ErrForeign
	}
	return commands, nil
}

// ErrForeign says that the cluster has none of the shards that were followed before.
var ErrForeign = errors.New("it is from another cluster")

// Ready is closed once every shard with slots has had a link.
func (f *Follower) Ready() <-chan struct{} { return f.ready }

// Reachable returns the address of the node that last answered, and whether every shard with slots has a link.
func (f *Follower) Reachable() (addr string, complete bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.addrs[0], f.complete
}

// Run follows until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	defer f.running.Wait()
	via := f.Admin.Keeping(ctx)
	var view topology.View
	var viewed time.Time
	for seen := ""; ctx.Err() == nil; {
		addr, complete := f.Reachable()
		if state, err := poll(ctx, via, addr); err != nil {
			f.askNext()
		} else if state != seen || !complete || time.Since(viewed) > viewPeriod {
			if fresh := f.view(ctx, addr); fresh != nil {
				view, viewed, seen = fresh, time.Now(), state
			}
			if !complete { // that node may be cut off, or slow to learn
				f.askNext()
			}
		}
		f.reconcile(ctx, view)
		select {
		case <-time.After(pollPeriod):
		case <-f.changed:
		case <-ctx.Done():
		}
	}
}

// poll returns what changes with the cluster's members and with each election.
func poll(ctx context.Context, via admin.Admin, addr string) (state string, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	text, err := via.Client(ctx, addr).WithTimeout(pollTimeout).ClusterInfo(ctx).Result()
	info := admin.ParseInfo(text)
	return info["cluster_known_nodes"] + " " + info["cluster_current_epoch"], err
}

func (f *Follower) view(ctx context.Context, addr string) topology.View {
	ctx, cancel := context.WithTimeout(ctx, 2*pollTimeout)
	defer cancel()
	view := f.Admin.Report(ctx, addr).View
	f.mu.Lock()
	defer f.mu.Unlock()
	// A node that has been removed, or has yet to join, knows nothing of the cluster.
	if !slices.ContainsFunc(view, func(m *topology.Member) bool { return !m.Slots.IsEmpty() }) {
		f.addrs = append(f.addrs[1:], addr)
		return nil
	}
	others := []string{f.Addr}
	for _, m := range view {
		others = append(others, m.Addr())
	}
	f.addrs = slices.DeleteFunc(f.addrs, func(known string) bool { return !slices.Contains(others, known) && known != addr })
	for _, other := range others {
		if !slices.Contains(f.addrs, other) {
			f.addrs = append(f.addrs, other)
		}
	}
	return view
}

func (f *Follower) askNext() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.addrs = append(f.addrs[1:], f.addrs[0])
}

// reconcile starts a link to each primary that has none, and lets go of the shards that have left.
func (f *Follower) reconcile(ctx context.Context, view topology.View) {
	f.mu.Lock()
	defer f.mu.Unlock()
	complete := view != nil
	for _, m := range view {
		if m.IsReplica() || m.Has("handshake") || m.Has("noaddr") {
			continue
		}
		n := f.nodes[m.ID]
		if n == nil {
			n = new(node)
			f.nodes[m.ID] = n
		}
		complete = complete && (n.linked || m.Slots.IsEmpty() && n.tried)
		if !n.busy {
			n.addr, n.epoch, n.busy = m.Addr(), m.ConfigEpoch, true
			f.running.Go(func() { f.serve(ctx, n) })
		}
	}
	for id, n := range f.nodes {
		if !n.busy && view.Member(id) == nil {
			delete(f.nodes, id)
		}
	}
	if f.complete = complete; complete && !f.isReady {
		f.isReady = true
		close(f.ready)
	}
	for id, s := range f.shards {
		if complete && s.link == nil && time.Since(s.lostAt) > goneAfter {
			s.link = new(node)
			f.running.Go(func() { f.retire(ctx, id, s) })
		}
	}
}

func (f *Follower) retire(ctx context.Context, id string, s *shard) {
	if at := s.position; at.Track != "" {
		last := Delivery{Run: archive.Run{From: at, To: at}, Gone: true}
		if last.Missed = at.Claim != ""; last.Missed {
			last.Gap = gapAfter(at, at.Claim, "the shard left the cluster before all of its journal had been read")
		}
		_ = f.Deliver(ctx, last) // fails only at the end
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.shards, id)
}

// serve runs one link for as long as it lasts.
func (f *Follower) serve(ctx context.Context, n *node) {
	linkCtx, hangUp := context.WithCancel(ctx)
	err := f.follow(linkCtx, n, hangUp)
	replaced := linkCtx.Err() != nil
	hangUp()
	f.mu.Lock()
	wasLinked := n.linked
	n.linked, n.tried = false, true
	isNews := !replaced && err != nil && !n.failing
	n.failing = n.failing || isNews
	f.mu.Unlock()
	if isNews {
		f.Log("Cannot follow %s: %v", n.addr, err)
	}
	if wasLinked {
		doorbell.Ring(f.changed)
	} else {
		sleep(ctx, retryPeriod)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	n.busy = false
}

// acquire makes a node the one that a shard is read from, unless a primary that is no older has it.
func (f *Follower) acquire(id string, n *node, hangUp context.CancelFunc) (_ *shard, start following.Start) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for {
		s := f.shards[id]
		if s == nil {
			s = new(shard)
			f.shards[id] = s
		}
		if s.link == nil {
			s.link, n.hangUp, n.releasesShard = n, hangUp, make(chan struct{})
			switch {
			case s.position.Track != "":
				return s, following.AtPlace
			case !f.isReady && len(f.From) == 0:
				return s, f.First
			}
			return s, following.AtEmpty
		} else if s.link.hangUp == nil || s.link.epoch >= n.epoch {
			return nil, ""
		}
		s.link.hangUp()
		released := s.link.releasesShard
		f.mu.Unlock()
		<-released
		f.mu.Lock()
	}
}

func (f *Follower) release(s *shard) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if close(s.link.releasesShard); s.link.linked {
		s.lostAt, f.complete = time.Now(), false
	}
	s.link = nil
}

func (f *Follower) noteLinked(n *node) {
	f.mu.Lock()
	defer f.mu.Unlock()
	n.linked, n.failing = true, false
	doorbell.Ring(f.changed)
}
