//go:build chaos

package linearizability

import (
	"flag"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/redis/go-redis/v9/logging"

	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

var (
	length        = flag.Duration("length", 30*time.Second, "how long to go on starting rounds")
	seed          = flag.Uint64("seed", 1, "chooses the faults, their victims and the clients' requests")
	unfencedImage = flag.String("unfenced-image", "slotd:dev-unfenced", "an image built with the unfenced tag")
)

func TestMain(m *testing.M) {
	logging.Disable() // it reports each refused connection
	m.Run()
}

// trial is a cluster that goes through rounds. All trials with one seed face
// the same faults in the same order.
type trial struct {
	t       *testing.T
	cluster *testbed.Cluster
	mode    string
	shards  int
	rounds  int
	total   tally
}

func newTrial(t *testing.T, mode, image string, shards int) *trial {
	t.Helper()
	t.Parallel()
	t.Logf("seed %d", *seed)
	return &trial{t: t, mode: mode, shards: shards, cluster: testbed.Start(t, testbed.Options{
		Shards: shards, Replicas: members - 1, Image: image,
		Settings: map[string]string{
			"cluster-durability":   mode,
			"cluster-node-timeout": strconv.FormatInt(nodeTimeout.Milliseconds(), 10),
			// A replica may stand however far behind it is: safety must not rest on that limit.
			"cluster-replica-validity-factor": "0",
		},
	})}
}

// next plays a round, and returns how many of its histories are not linearizable.
// The faults come in turn, and slots move during a third of them, a different
// third on each pass.
func (tr *trial) next() (violations int) {
	pass, turn := tr.rounds/len(faults), tr.rounds%len(faults)
	f, resharding := faults[turn], tr.shards > 1 && (turn+pass)%3 == 2
	if resharding {
		f.name += ", while slots move"
	}
	tr.rounds++
	tr.cluster.Logf("next: %s", f.name)
	r := &round{Cluster: tr.cluster, t: tr.t, quorum: tr.mode == "quorum", shards: tr.shards,
		random: rand.New(rand.NewPCG(*seed, uint64(tr.rounds)))}
	r.play(tr.rounds, f, resharding)
	violations = r.judge()
	tr.total.add(r.tally)
	r.Logf("round %d: %s, %d violations: %s", tr.rounds, &r.tally, violations, f.name)
	if violations == 0 && !tr.t.Failed() {
		r.AwaitReplicasEqual()
		r.clear()
	}
	return violations
}

func TestQuorumIsLinearizable(t *testing.T) {
	newTrial(t, "quorum", "", 3).expectNoViolation()
}

// The shard's own members are the voters here.
func TestQuorumOfOneShardIsLinearizable(t *testing.T) {
	newTrial(t, "quorum", "", 1).expectNoViolation()
}

func (tr *trial) expectNoViolation() {
	t := tr.t
	for start := time.Now(); !t.Failed() && (tr.rounds == 0 || time.Since(start) < *length); {
		if violations := tr.next(); violations > 0 {
			t.Errorf("%d histories are not linearizable", violations)
		}
	}
	t.Logf("in all: %d rounds, %s", tr.rounds, &tr.total)
	if tr.total.done*2 <= tr.total.operations() {
		t.Error("most operations must succeed")
	}
	if tr.shards > 1 && tr.rounds >= len(faults) && tr.total.moves == 0 {
		t.Error("no slot has moved")
	}
}

func (tr *trial) expectViolation() {
	for !tr.t.Failed() && tr.next() == 0 {
		if tr.rounds > len(faults) {
			tr.t.Fatal("every fault has passed, and the check has found nothing")
		}
	}
}

func TestAsyncIsNotLinearizable(t *testing.T) {
	newTrial(t, "async", "", 3).expectViolation()
}

func TestQuorumWithoutFencingIsNotLinearizable(t *testing.T) {
	newTrial(t, "quorum", *unfencedImage, 3).expectViolation()
}
