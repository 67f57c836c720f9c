package life

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/internal/host/memnet"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
)

// A machine is a node for all of its life: an address, settings and a disk.
type machine struct {
	name     string
	addr     netip.Addr
	keeping  keeping
	settings []string
	// bystander says that its settings keep it from being elected.
	bystander bool
	// copyOf is the shard that it last led or was linked to. Keys on their way from another are no copy of that one.
	copyOf *shard

	processes []*process
	id        string
	shard     *shard // as it last said itself, or nil
	forgotten bool
	// darkUntil is when others can know that a power cut has ended its streams.
	darkUntil time.Duration
}

func (m *machine) String() string { return m.name }

// process returns the latest one, dead or alive.
func (m *machine) process() *process {
	if len(m.processes) == 0 {
		return nil
	}
	return m.processes[len(m.processes)-1]
}

func (m *machine) isUp() bool   { return m.process().alive() }
func (m *machine) isDown() bool { return !m.isUp() }

// isReady reports whether the node has loaded its files, and has not been told to stop.
func (m *machine) isReady() bool { return m.isUp() && m.process().view != nil && !m.process().stopping }

func (m *machine) describe() string {
	p := m.process()
	text := fmt.Sprintf("%s %.8s %s %v: %d keys", m, m.id, m.addr, m.settings, len(p.memory))
	if v := p.view; v != nil {
		text += fmt.Sprintf(", primary=%.8s term=%d slots=%v recovering=%v down=%v moves=%v open=%v",
			v.Self.PrimaryID, v.Self.Term, v.Self.Slots, v.Recovering, v.Down, v.Moves, v.Self.Open)
	}
	if !p.alive() {
		text += ", " + string(p.ending)
	}
	return text
}

// ending is how a process ends.
type ending string

const (
	stopped  ending = "stopped"
	killed   ending = "killed"
	powerCut ending = "loses power"
)

// A process is one run of a node.
type process struct {
	*machine
	world    *world
	endpoint *memnet.Endpoint
	disk     *disk
	found    *image // the files at its start
	sigterm  context.CancelFunc
	returned chan struct{} // closed once node or failure is set
	node     *instance.Instance
	failure  error
	bornAs   *gossip.Node
	trap     atomic.Pointer[trap]

	// mu guards what is set at the instant of its end, on whichever goroutine that comes.
	mu       sync.Mutex
	halted   ending
	haltedAt time.Duration
	left     *image // the files then
	closing  bool   // a clean stop is past its final save, and parting is what it held
	parting  holding

	// The rest is what the world has seen.
	started, ended time.Duration
	ending         ending
	stopping       bool
	view           *gossip.View // nil until it has loaded its files
	memory, before holding      // at the last glance, and the one before
	version        version
	replacedAt     time.Duration // when its data last changed as a whole
	inTouchAt      time.Duration // when it last led its shard within reach of a majority
	// failed are the nodes that some node had marked fail when it ended.
	failed []*machine
}

func (p *process) alive() bool { return p.ending == "" }

// addMachine starts a new node, and waits for it.
func (w *world) addMachine() *machine {
	n := len(w.machines) + 1
	m := &machine{name: fmt.Sprint("n", n), addr: netip.AddrFrom4([4]byte{127, 0, 1, byte(n)}), keeping: w.keeping}
	if m.keeping == "" {
		m.keeping = randomKeeping(w.rng)
	}
	m.settings = m.keeping.settings(w.rng)
	if m.bystander = w.chance(w.bystanders); m.bystander {
		m.settings = append(m.settings, pick(w, [][]string{{"--replica-priority", "0"}, {"--cluster-replica-no-failover", "yes"}})...)
	}
	w.machines = append(w.machines, m)
	w.start(m)
	if !w.await(time.Minute, m.isReady) {
		w.failf("%s does not start", m)
	}
	return m
}

func (w *world) configure(addr netip.Addr, settings ...[]string) *config.Config {
	common := []string{"--bind", addr.String(), "--port", fmt.Sprint(clientPort), "--dir", w.dir, "--event-loops", "1"}
	cfg, err := config.Load(append(common, slices.Concat(settings...)...))
	if err != nil {
		w.t.Fatal(err)
	}
	return cfg
}

// start does not wait for the node to load its files.
func (w *world) start(m *machine) {
	found := &image{files: memfs.New(w.dir), keeping: m.keeping}
	if last := m.process(); last != nil {
		found = last.left
		w.tell("%s starts", m)
	}
	m.darkUntil = min(m.darkUntil, w.now()+w.slowness+time.Second)
	p := &process{
		machine: m, world: w, endpoint: w.network.Attach(m.addr), found: found,
		returned: make(chan struct{}), started: w.now(), ended: never, replacedAt: -never,
	}
	p.disk = newDisk(p, found.files.Kill(), w.rng.Uint64())
	m.processes = append(m.processes, p)
	cfg := w.configure(m.addr, w.flags(), m.settings)
	var ctx context.Context
	ctx, p.sigterm = context.WithCancel(context.Background())
	w.running.Go(func() {
		defer close(p.returned)
		if p.node, p.failure = instance.StartHosted(ctx, cfg, p.logger(), p.disk, host.Host{Network: watchedNetwork{p.endpoint, p}}); p.failure == nil {
			p.bornAs = p.node.Cluster.Agent.View().Self
		}
	})
}

func (p *process) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(p, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}))
}

// Write takes a line of the node's log.
func (p *process) Write(line []byte) (int, error) {
	if !p.isHalted() {
		p.world.log.add(fmt.Sprintf("%9.3f %s %s", p.world.now().Seconds(), p.name, line))
	}
	return len(line), nil
}

// end strikes a node that is up. A clean stop takes its time.
func (w *world) end(m *machine, how ending) {
	p := m.process()
	switch {
	case how != stopped:
		p.halt(how)
	case m.isReady():
		w.tell("%s gets SIGTERM", m)
		p.stopping = true
		p.sigterm()
	}
}

// halt ends the process for the network and the disk. Its goroutines run on
// until the world disposes of them, but nothing that they do is seen.
func (p *process) halt(how ending) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.halted != "" {
		return
	}
	p.halted, p.haltedAt = how, p.world.now()
	p.left = &image{keeping: p.keeping}
	if how == powerCut {
		p.endpoint.PowerOff()
		p.left.files = p.disk.Crash(rand.New(rand.NewPCG(p.disk.seed, 0)))
	} else {
		p.endpoint.Kill()
		p.left.files = p.disk.Kill()
	}
}

func (p *process) isHalted() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.halted != ""
}

func (w *world) dispose(p *process) {
	w.running.Go(func() {
		if <-p.returned; p.failure == nil {
			p.node.Abort()
		}
		p.sigterm()
	})
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}

// watchedNetwork notes what a node holds as it closes its client port, after which its memory is gone.
type watchedNetwork struct {
	*memnet.Endpoint
	process *process
}

func (n watchedNetwork) Listen(port uint16) (net.Listener, error) {
	listener, err := n.Endpoint.Listen(port)
	if err != nil || port != clientPort {
		return listener, err
	}
	return watchedListener{listener, n.process}, nil
}

type watchedListener struct {
	net.Listener
	process *process
}

func (l watchedListener) Close() error {
	if p := l.process; isClosed(p.returned) && p.failure == nil {
		held := holdingOf(p.node)
		p.mu.Lock()
		p.closing, p.parting = true, held
		p.mu.Unlock()
	}
	return l.Listener.Close()
}
