//go:build upgrade

package e2e

import (
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/slots"
)

var releasedDir = flag.String("released", "", "the folder with the last release's slotd and clustertool")

// version is the folder that holds a build of both programs.
type version string

func (v version) slotd() string { return filepath.Join(string(v), "slotd") }

func (v version) clustertool(args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(string(v), "clustertool"), args...)
}

// The slots below movedSlots go back and forth, under writes.
const movedSlots = 12

// rollout is a cluster of three shards whose nodes change version under writes.
type rollout struct {
	t                 *testing.T
	released, current version
	quorum            bool
	nodes             cluster
	shards            []cluster
	still             []string // keys that the release wrote, and nothing touches
	ledgers           []*ledger
	// atRisk holds, for each ledger, the first and last of the writes that a kill may have lost.
	atRisk map[*ledger][][2]int
	began  time.Time
}

func TestUpgrade(t *testing.T) {
	if *releasedDir == "" {
		t.Fatal("this test needs -released: run make test-upgrade")
	}
	for mode, replicas := range map[string]int{"async": 1, "quorum": 2} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			r := startRollout(t, mode, replicas)
			a, b, c := r.shards[0], r.shards[1], r.shards[2]

			// One new node among old ones.
			r.replace(a[1], r.current)
			testproc.Eventually(t, func() error {
				if out, _ := r.current.clustertool("check", a[0].Addr()).CombinedOutput(); !strings.Contains(string(out), "nodes differ in release") {
					return fmt.Errorf("check does not warn of the two releases:\n%s", out)
				}
				return nil
			})
			r.handOver(a[1], r.released, r.current)
			r.awaitFieldExpiry(a[1], "needs every node of the cluster to be upgraded")
			r.publishEverywhere()
			r.moveThereAndBack(a[1], b[0])
			r.kill(a, r.current, r.released)

			// One old node in a new shard.
			for _, node := range b[1:] {
				r.replace(node, r.current)
			}
			r.kill(b, r.released, r.current)
			r.handOver(b[0], r.current, r.released)
			r.replace(b[0], r.current)

			// A primary goes back while other shards are still old.
			primary := r.primaryOf(b)
			r.replace(primary, r.released)
			r.publishEverywhere()
			r.replace(primary, r.current)

			for _, node := range r.nodes {
				if versionOf(node) == r.released {
					r.replace(node, r.current)
				}
			}

			r.awaitFieldExpiry(r.primaryOf(a), "[-2]")

			// Now the files are those of a cluster that is new throughout.
			for _, shard := range []cluster{b, c} {
				primary = r.restartFromFiles(shard, r.released)
				r.replace(primary, r.current)
			}
			r.publishEverywhere()
			r.audit()
		})
	}
}

// awaitFieldExpiry waits for a primary's reply to HEXPIRE on a missing key of its own.
func (r *rollout) awaitFieldExpiry(primary *testproc.Server, want string) {
	w := dial(r.t, primary)
	testproc.Eventually(r.t, func() (err error) {
		for _, key := range spreadKeys("missing") {
			reply := w.do("HEXPIRE " + key + " 100 FIELDS 1 f").String()
			if strings.Contains(reply, want) {
				return nil
			}
			err = fmt.Errorf("HEXPIRE gives %s, want %s", reply, want)
		}
		return err
	})
}

func startRollout(t *testing.T, mode string, replicas int) *rollout {
	testproc.Built(t, "clustertool")
	r := &rollout{
		t: t, released: version(*releasedDir), current: version(filepath.Dir(testproc.Built(t, "slotd"))), quorum: mode == "quorum",
		shards: make([]cluster, 3), still: spreadKeys("still"), atRisk: map[*ledger][][2]int{}, began: time.Now(),
	}
	for i := range len(r.shards) * (1 + replicas) {
		node := testproc.New(t, r.released.slotd(), "--cluster-enabled", "yes", "--cluster-durability", mode, "--cluster-node-timeout", "5000")
		r.nodes = append(r.nodes, node)
		if i%len(r.shards) == 2 {
			node.Args = append(node.Args, "--save", "3600 1")
		} else {
			node.Args = append(node.Args, "--appendonly", "yes")
		}
		node.Start()
	}
	mustRun(t, r.released.clustertool(append([]string{"create", "--yes", "--replicas", strconv.Itoa(replicas)}, r.nodes.addrs()...)...))
	for i, primary := range r.nodes[:len(r.shards)] {
		r.shards[i] = cluster{primary}
		for _, node := range r.nodes {
			if r.says(node, fmt.Sprintf("master_port:%d", primary.Port)) {
				r.shards[i] = append(r.shards[i], node)
			}
		}
		r.ledgers = append(r.ledgers, startLedger(t, r.nodes, primary))
	}
	r.ledgers = append(r.ledgers, startLedgerAt(t, r.nodes, tagsIn(movedSlots, 1)[0]))
	writeKeys(t, r.nodes.client(t), r.still)
	r.settle("formed the cluster")
	return r
}

func versionOf(node *testproc.Server) version { return version(filepath.Dir(node.Command[0])) }

// says reports whether a node's INFO has a line about its replication.
func (r *rollout) says(node *testproc.Server, line string) bool {
	w := dial(r.t, node)
	defer w.Close()
	return strings.Contains(w.do("INFO replication").Text, "\n"+line+"\r")
}

// primaryOf waits until just one running member of a shard is a primary.
func (r *rollout) primaryOf(shard cluster) (primary *testproc.Server) {
	r.t.Helper()
	testproc.Eventually(r.t, func() error {
		primaries := slices.DeleteFunc(slices.Clone(shard), func(node *testproc.Server) bool { return !node.Running() || !r.says(node, "role:master") })
		if len(primaries) != 1 {
			return fmt.Errorf("the primaries among %s are %s", shard.addrs(), primaries.addrs())
		}
		primary = primaries[0]
		return nil
	})
	return primary
}

func (r *rollout) shardOf(node *testproc.Server) cluster {
	return r.shards[slices.IndexFunc(r.shards, func(shard cluster) bool { return slices.Contains(shard, node) })]
}

// expectPrimary keeps the story true to what it claims to cover.
func (r *rollout) expectPrimary(shard cluster, want version) *testproc.Server {
	r.t.Helper()
	primary := r.primaryOf(shard)
	if versionOf(primary) != want {
		r.t.Fatalf("the primary %s runs %s, want %s", primary.Addr(), versionOf(primary), want)
	}
	return primary
}

// settle waits until the cluster is whole and takes writes in every shard.
func (r *rollout) settle(format string, args ...any) {
	r.t.Helper()
	r.t.Logf("%4.1fs: %s", time.Since(r.began).Seconds(), fmt.Sprintf(format, args...))
	r.nodes.awaitHealth(r.t)
	r.awaitWrites()
}

func (r *rollout) awaitWrites() {
	r.t.Helper()
	for _, l := range r.ledgers {
		l.awaitProgress()
	}
}

func (r *rollout) stop(node *testproc.Server) {
	r.t.Helper()
	if code := node.Stop(); code != 0 {
		r.t.Fatalf("%s: exit code %d", node.Addr(), code)
	}
}

// replace restarts a node as another version. The cluster serves while it is away.
func (r *rollout) replace(node *testproc.Server, with version) {
	r.t.Helper()
	r.stop(node)
	r.awaitWrites()
	node.Command = []string{with.slotd()}
	node.Start()
	r.settle("replaced %s with %s", node.Addr(), filepath.Base(string(with)))
}

// restartFromFiles replaces a primary while its replicas are stopped, so that its files are the shard's best copy.
func (r *rollout) restartFromFiles(shard cluster, with version) (primary *testproc.Server) {
	r.t.Helper()
	primary = r.primaryOf(shard)
	replicas := slices.DeleteFunc(slices.Clone(shard), func(node *testproc.Server) bool { return node == primary })
	r.stop(replicas[0])
	r.awaitWrites()
	for _, node := range append(replicas[1:], primary) {
		r.stop(node)
	}
	primary.Command = []string{with.slotd()}
	if err := primary.Spawn(); err != nil { // a member of a quorum is not ready by itself
		r.t.Fatal(err)
	}
	awaitListening(r.t, primary)
	for _, node := range replicas {
		node.Start()
	}
	r.settle("restarted %s from its files with %s", primary.Addr(), filepath.Base(string(with)))
	return primary
}

func awaitListening(t *testing.T, node *testproc.Server) {
	t.Helper()
	client := connect(t, node)
	testproc.Eventually(t, func() error { return client.ClusterMyID(t.Context()).Err() })
}

func (r *rollout) handOver(replica *testproc.Server, from, to version) {
	r.t.Helper()
	r.expectPrimary(r.shardOf(replica), from)
	mustRun(r.t, from.clustertool("failover", replica.Addr()), replica.Addr()+" is now the primary")
	r.settle("handed over to %s", replica.Addr())
	r.expectPrimary(r.shardOf(replica), to)
}

// kill has a shard fail over, and then starts the old primary again.
func (r *rollout) kill(shard cluster, from, to version) {
	r.t.Helper()
	primary := r.expectPrimary(shard, from)
	w := dial(r.t, primary)
	replicated := map[*ledger]int{}
	for _, l := range r.ledgers {
		if count := l.count(); w.do("INCR {"+strings.Trim(l.key, "{}")+"}kills").Err() == nil && !r.quorum {
			replicated[l] = count
		}
	}
	if reply := w.do("WAIT 1 60000"); reply.Int < 1 {
		r.t.Fatalf("no replica holds the writes: WAIT gives %s", reply)
	}
	primary.Kill()
	for l, count := range replicated {
		r.atRisk[l] = append(r.atRisk[l], [2]int{count, l.count()}) // one reply may be on its way
	}
	r.awaitWrites()
	r.expectPrimary(shard, to)
	primary.Start()
	r.settle("killed %s", primary.Addr())
}

func (r *rollout) moveThereAndBack(home, away *testproc.Server) {
	r.t.Helper()
	if versionOf(home) == versionOf(away) {
		r.t.Fatal("both ends of the move run one version")
	}
	modes := []string{"atomic", "keys"}
	if r.quorum {
		modes = modes[:1]
	}
	moving := r.ledgers[len(r.ledgers)-1].key
	for _, mode := range modes {
		for _, to := range []*testproc.Server{away, home} {
			tool := versionOf(to).clustertool("reshard", to.Addr(), "--to", to.Addr(), "--range", fmt.Sprint("0-", movedSlots-1), "--mode", mode, "--yes")
			mustRun(r.t, tool, "Done")
			r.settle("moved slots to %s (%s)", to.Addr(), mode)
			if reply := dial(r.t, to).do("SCARD " + moving); reply.Int == 0 {
				r.t.Fatalf("slot %d has not come to %s: %s", slots.ForKey([]byte(moving)), to.Addr(), reply)
			}
		}
	}
}

// publishEverywhere has each node publish to all the others, and each primary to its shard.
func (r *rollout) publishEverywhere() {
	r.t.Helper()
	relay := func(prefix, channel string, publishers, subscribers cluster) {
		var listeners []wire
		for _, node := range subscribers {
			w := dial(r.t, node)
			defer w.Close()
			if err := w.do(prefix + "SUBSCRIBE " + channel).Err(); err != nil {
				r.t.Fatal(err)
			}
			listeners = append(listeners, w)
		}
		for _, node := range publishers {
			dial(r.t, node).do(prefix + "PUBLISH " + channel + " " + node.Addr())
			for i, w := range listeners {
				_ = w.SetReadDeadline(time.Now().Add(20 * time.Second))
				if got, err := w.replies.Read(); err != nil || len(got.Elements) != 3 || got.Elements[2].Text != node.Addr() {
					r.t.Fatalf("%sPUBLISH on %s gives %s, %v on %s", prefix, node.Addr(), got, err, subscribers[i].Addr())
				}
			}
		}
	}
	relay("", "news", r.nodes, r.nodes)
	for _, shard := range r.shards {
		primary := r.primaryOf(shard)
		relay("S", keyOn(r.t, primary), cluster{primary}, shard)
	}
}

// audit checks every acknowledged write on the primaries, and that the replicas have as much.
func (r *rollout) audit() {
	r.t.Helper()
	for _, l := range r.ledgers {
		lost := slices.DeleteFunc(l.lost(), func(i int) bool {
			return slices.ContainsFunc(r.atRisk[l], func(span [2]int) bool { return span[0] <= i && i <= span[1] })
		})
		if len(lost) > 0 {
			r.t.Errorf("of %d acknowledged writes to %s, these are lost: %v", l.count(), l.key, lost)
		}
	}
	expectKeys(r.t, r.nodes.client(r.t), r.still)
	for i, shard := range r.shards {
		primary := r.primaryOf(shard)
		for _, node := range shard {
			if node != primary {
				awaitFollowing(r.t, node, primary, r.ledgers[i].key)
			}
		}
	}
	mustRun(r.t, r.released.clustertool("check", r.nodes[0].Addr()), "OK: 3 primaries")
}
