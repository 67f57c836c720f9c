package life

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slotd/slotd/internal/host/memnet"
	"github.com/slotd/slotd/slots"
)

const (
	// glance is the longest that the world goes without looking at the nodes.
	glance   = 50 * time.Millisecond
	maxDelay = 20 * time.Millisecond

	clientPort    = 7000
	slotsPerShard = 2
)

// world is a cluster with all that surrounds it. Times are counted from its start.
type world struct {
	plan
	t     *testing.T
	seed  uint64
	rng   *rand.Rand // for the story alone
	dir   string     // exists on the real disk too, as the settings demand
	born  time.Time
	tally *tally
	fail  func(report string) // does not return

	network *memnet.Network
	outside *memnet.Endpoint // the clients' and the operator's, never cut off
	// cutUntil says, for a pair of machines, when their streams flow again.
	cutUntil   map[[2]*machine]time.Duration
	machines   []*machine
	shards     []*shard
	shardsMade int
	focus      *shard // where most of a chapter's faults strike

	slots []*slot
	keys  []*key // by number
	quiet bool   // the clients rest
	// overridden says that an operator has overridden an election since the cluster was last whole.
	overridden bool

	running sync.WaitGroup // starts and stops
	story   []string
	log     logbook
}

const never = time.Duration(1 << 60)

func newWorld(t *testing.T, seed uint64, dir string, p plan, total *tally) *world {
	w := &world{
		plan: p, t: t, seed: seed, rng: rand.New(rand.NewPCG(seed, 1)), dir: dir, born: time.Now(), tally: total,
		network: memnet.New(seed, p.weather), cutUntil: map[[2]*machine]time.Duration{}, quiet: true,
	}
	w.fail = func(report string) { t.Fatal(report) }
	w.outside = w.network.Attach(netip.AddrFrom4([4]byte{127, 0, 2, 1}))
	return w
}

// found makes the cluster, and lets the clients write for a while.
func (w *world) found() {
	for i, replicas := range w.replicas {
		first, last := i*slots.Count/len(w.replicas), (i+1)*slots.Count/len(w.replicas)-1
		primary := w.addMachine()
		w.mustCall(primary, "CLUSTER", "ADDSLOTSRANGE", fmt.Sprint(first), fmt.Sprint(last))
		w.mustCall(primary, "CLUSTER", "SET-CONFIG-EPOCH", fmt.Sprint(i+1))
		w.addSlots(w.newShard(primary), slots.Slot(first), slots.Slot(last))
		if i > 0 {
			w.mustCall(primary, "CLUSTER", "MEET", w.machines[0].addr.String(), fmt.Sprint(clientPort))
		}
		for range replicas {
			if m := w.addMachine(); !w.join(m, primary, time.Minute) {
				w.failf("%s cannot join %s", m, primary)
			}
		}
	}
	if w.fillsSeats {
		w.fillSeats()
	}
	w.settle()
	w.sleep(3 * time.Second)
}

func (w *world) newShard(primary *machine) *shard {
	p := primary.process()
	w.shardsMade++
	primary.shard = &shard{name: fmt.Sprint("shard ", w.shardsMade), id: p.view.Self.ShardID, leader: p, term: p.view.Self.Term}
	w.shards = append(w.shards, primary.shard)
	return primary.shard
}

func (w *world) now() time.Duration { return time.Since(w.born) }

// sleep lets time pass, while the clients work and the checks run.
func (w *world) sleep(length time.Duration) {
	for until := w.now() + length; ; {
		time.Sleep(min(glance, until-w.now()))
		synctest.Wait()
		w.observe()
		if w.now() >= until {
			return
		}
	}
}

// await sleeps until done, and reports whether that was within patience.
func (w *world) await(patience time.Duration, done func() bool) bool {
	for until, nap := w.now()+patience, time.Millisecond; !done(); nap = min(2*nap, glance) {
		if w.now() >= until {
			return false
		}
		w.sleep(nap)
	}
	return true
}

func (w *world) between(low, high time.Duration) time.Duration {
	return low + time.Duration(w.rng.Int64N(int64(high-low)+1))
}

func (w *world) chance(percent int) bool { return w.rng.IntN(100) < percent }

// pick returns the zero value if there is no choice. It always draws once, so
// that a replay in which an election went otherwise keeps to the same story.
func pick[T any](w *world, choices []T) (chosen T) {
	if draw := w.rng.Uint32(); len(choices) > 0 {
		chosen = choices[int(draw)%len(choices)]
	}
	return chosen
}

func (w *world) shuffled(machines []*machine) []*machine {
	machines = slices.Clone(machines)
	w.rng.Shuffle(len(machines), func(i, j int) { machines[i], machines[j] = machines[j], machines[i] })
	return machines
}

// where returns the machines that pass a test, apart from the forgotten ones.
func (w *world) where(test func(*machine) bool) (found []*machine) {
	for _, m := range w.machines {
		if !m.forgotten && test(m) {
			found = append(found, m)
		}
	}
	return found
}

func (w *world) tell(format string, args ...any) {
	w.story = append(w.story, fmt.Sprintf("%9.3f ", w.now().Seconds())+fmt.Sprintf(format, args...))
}

func (w *world) failf(format string, args ...any) {
	var nodes []string
	for _, m := range w.machines {
		nodes = append(nodes, m.describe())
	}
	w.fail(fmt.Sprintf("seed %d at %.3f: %s\n\nplan: %+v\n\n%s\n\n%s\n\n%s\nreplay with: -run %s -seed %d -seeds 1",
		w.seed, w.now().Seconds(), fmt.Sprintf(format, args...), w.plan,
		strings.Join(w.story, "\n"), strings.Join(nodes, "\n"), w.log.last(*logLines), strings.Split(w.t.Name(), "/")[0], w.seed))
}

// close leaves no goroutine behind.
func (w *world) close() {
	w.tally.lived += w.now()
	for _, m := range w.machines {
		if p := m.process(); p != nil && p.alive() {
			p.halt(killed)
			w.dispose(p)
		}
	}
	w.running.Wait()
	time.Sleep(time.Minute) // for what ends only by a timeout
}

// logbook has the lines of all nodes' logs.
type logbook struct {
	mu    sync.Mutex
	lines []string
}

func (l *logbook) add(line string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append(l.lines, line)
}

func (l *logbook) last(n int) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Join(l.lines[max(len(l.lines)-n, 0):], "")
}

// tally counts what has happened in all lives, which shows what the test reaches.
type tally struct {
	lived  time.Duration
	counts map[string]int
}

func (t *tally) add(what string) {
	if t.counts == nil {
		t.counts = map[string]int{}
	}
	t.counts[what]++
}

func (t *tally) String() string {
	text := fmt.Sprintf("in %v of virtual time:", t.lived.Round(time.Second))
	for _, what := range slices.Sorted(maps.Keys(t.counts)) {
		text += fmt.Sprintf("\n%8d %s", t.counts[what], what)
	}
	return text
}
