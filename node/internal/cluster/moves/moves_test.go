package moves_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/migrate"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestMoveReachesReplicasAndFiles(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3, "--appendonly", "yes")
	source, target := nodes[0], nodes[1]
	all := append(slices.Clone(nodes), source.AddReplica(), target.AddReplica())
	fill(t, source)
	want := digest(source)
	blocked := source.Dial()
	blocked.Send("BLPOP", "{b}queue", "0")
	source.Dial().Await("INFO clients", "blocked_clients:1")

	startMove(source, target, moved+" 7 7")
	expectOutcome(t, source, migrate.Succeeded, "")
	expectOutcome(t, target, migrate.Succeeded, "")
	if got, want := blocked.Receive().Text, fmt.Sprint("MOVED 3300 127.0.0.1:", target.Port); got != want {
		t.Errorf("the blocked client got %q, want %q", got, want)
	}
	report := source.Dial().Do("CLUSTER", "GETSLOTMIGRATIONS").String()
	for _, field := range []string{`"EXPORT"`, `"7-7 3000-3400"`, `"success"`, target.ID()} {
		if !strings.Contains(report, field) {
			t.Errorf("the report lacks %s: %s", field, report)
		}
	}
	if r := source.Moves.Reports()[0]; r.KeysDone != 307 || r.KeysTotal != 307 || r.BytesDone == 0 || r.BytesDone != r.BytesTotal {
		t.Errorf("the totals are wrong: %+v", r)
	}
	if awaitRest(t, want, all...) != target {
		t.Fatal("the target is not the owner")
	}
	source.Restart()
	target.Restart()
	awaitRest(t, want, all...)
}

// Clients see a redirection and nothing else, even when the slots are a node's first or last.
func TestTransactionsStayExactWhileSlotsMove(t *testing.T) {
	t.Parallel()
	const stayPrimary = "--cluster-allow-replica-migration"
	nodes := nodetest.StartCluster(t, 3, stayPrimary, "no")
	pair := []*nodetest.Node{nodes[0], joinEmpty(t, nodes, stayPrimary, "no")}
	var stop atomic.Bool
	var acknowledged atomic.Int64
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop.Store(true)
	for range 3 {
		conns := []*nodetest.Conn{pair[0].Dial(), pair[1].Dial()}
		clients.Go(func() {
			for at := 0; !stop.Load(); {
				conns[at].SendRaw([]byte("MULTI\r\nINCR {b}n\r\nRPUSH {b}log x\r\nEXEC\r\n"))
				var refusal string
				for range 4 {
					if reply := conns[at].Receive(); reply.Err() != nil && refusal == "" {
						refusal = reply.Text
					}
				}
				switch {
				case refusal == "":
					acknowledged.Add(1)
				case strings.HasPrefix(refusal, "MOVED"):
					at = 1 - at
				default:
					t.Errorf("a client got %s", refusal)
					return
				}
			}
		})
	}
	for i := range 4 {
		from, to := pair[i%2], pair[1-i%2]
		from.Dial().Await("INCR {b}probe", "1") // it serves, and the writers have had a turn
		from.Dial().Expect("DEL {b}probe", "1")
		startMove(from, to, "0 5460")
		expectOutcome(t, from, migrate.Succeeded, "")
	}
	stop.Store(true)
	clients.Wait()
	c, total := pair[0].Dial(), fmt.Sprint(acknowledged.Load())
	c.Expect("GET {b}n", `"`+total+`"`)
	c.Expect("LLEN {b}log", total)
}

func TestSourceOfItsLastSlotsFollowsTheTarget(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 1)
	source, target := nodes[0], joinEmpty(t, nodes)
	fill(t, source)
	want := digest(source)
	startMove(source, target, "0 16383")
	expectOutcome(t, source, migrate.Succeeded, "")
	if awaitRest(t, want, source, target) != target || source.Cluster.View().Self.PrimaryID != target.ID() {
		t.Error("the source does not replicate the target")
	}
	c := source.Dial()
	c.Expect("CLUSTER SETSLOT 0 NODE "+target.ID(), "OK")
	c.Expect("CLUSTER SETSLOT 0 STABLE", "-ERR Please use SETSLOT only with masters.")
}

func TestTargetHidesWhatItHas(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	source, target := nodes[0], nodes[1]
	fill(t, source)
	want := digest(source)
	source.Dial().Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	source.Dial().Expect("SET {b}expired v PX 1", "OK")
	proceed := migrateUntil(t, source, target, migrate.Committing)
	c := target.Dial()
	for range 2 { // so that the search for expired keys has been all the way round
		c.Expect("SET c v PX 1", "OK")
		c.Await("DBSIZE", "0")
	}
	c.Expect("CLUSTER COUNTKEYSINSLOT 3300", "308")
	c.Expect("SET c v", "OK")
	c.Expect("DBSIZE", "1")
	c.Expect("KEYS *", `["c"]`)
	c.Expect("SCAN 0 COUNT 1000", `["0" ["c"]]`)
	c.Expect("RANDOMKEY", `"c"`)
	c.Expect("CONFIG SET maxmemory-policy allkeys-random maxmemory 1", "OK")
	c.Await("DBSIZE", "0")
	c.Expect("CONFIG SET maxmemory 0", "OK")
	c.Expect("CLUSTER COUNTKEYSINSLOT 3300", "308")

	held := source.Dial()
	held.Send("SET", "{b}string", "late")
	source.Dial().Await("CLIENT LIST", "flags=b")
	proceed()
	if got := held.Receive().Text; !strings.HasPrefix(got, "MOVED 3300") {
		t.Errorf("a write during the pause got %q", got)
	}
	awaitRest(t, want, nodes...)
	c.Await("DBSIZE", "307")
}

func TestMovesThatMustFail(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	source, target := nodes[0], nodes[1]
	s, c := source.Dial(), target.Dial()
	fill(t, source)
	s.Expect("SETRANGE {b}large 4000000 x", "4000001")
	want := digest(source)
	fails := func(message string) {
		t.Helper()
		expectOutcome(t, source, migrate.Failed, message)
		if awaitRest(t, want, nodes...) != source {
			t.Fatal("the source is not the owner")
		}
	}

	c.Expect("CONFIG SET maxmemory 3mb", "OK")
	startMove(source, target, moved)
	fails("not enough memory")
	c.Expect("CONFIG SET maxmemory 0", "OK")

	proceed := migrateUntil(t, source, target, migrate.Paused)
	c.Expect("FLUSHALL", "OK")
	proceed()
	fails("flushed")

	proceed = migrateUntil(t, source, target, migrate.Streaming)
	s.Expect("FLUSHALL", "OK")
	proceed()
	want = emptyDigest
	fails("flushed")
}

func TestOrdersAreChecked(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	c, to, third := nodes[0].Dial(), " NODE "+nodes[1].ID(), " NODE "+nodes[2].ID()
	c.Expect("CLUSTER CANCELSLOTMIGRATIONS", "-ERR No migrations ongoing")
	c.Expect("CLUSTER SETSLOT 9 MIGRATING "+nodes[1].ID(), "OK")
	proceed := migrateUntil(t, nodes[0], nodes[1], migrate.Streaming)
	for order, want := range map[string]string{
		"3400 3401" + third:                    "Slot 3400 is already being migrated",
		"1 2" + to + " SLOTSRANGE 2 3" + third: "Slot 2 is already being migrated",
		"1 2 2 3" + to:                         "Slot 2 specified multiple times",
		"9 9" + to:                             "Slot 9 is being migrated key by key",
		"5460 5461" + to:                       "Slot 5461 is not served by myself",
		"2 1" + to:                             "start slot number 2 is greater than end slot number 1",
		"1 16384" + to:                         "Invalid or out of range slot",
		"1 2 3 4 NODE":                         "syntax error",
		"1 2 NODE x":                           "Unknown node x",
		"1 2 NODE " + nodes[0].ID():            "Slots are already served by myself",
	} {
		c.Expect("CLUSTER MIGRATESLOTS SLOTSRANGE "+order, "-ERR "+want)
	}
	c.Expect("CLUSTER SETSLOT 3300 MIGRATING "+nodes[2].ID(), "-ERR Slot 3300 is being moved by CLUSTER MIGRATESLOTS")

	// These wait for their turn.
	c.Expect("CLUSTER MIGRATESLOTS SLOTSRANGE 1 1"+to+" SLOTSRANGE 2 2"+third, "OK")
	startMove(nodes[2], nodes[1], "16383 16383")
	proceed()
	c.Await("CLUSTER NODES", " 1 3000-3400 5461-10921 16383")
	c.Await("CLUSTER NODES", " 2 10922-16382")
}

func TestAQueuedMoveFailsIfItsSlotIsTakenWithoutIt(t *testing.T) {
	t.Parallel()
	nodes := nodetest.StartCluster(t, 3)
	source, target := nodes[0], nodes[1]
	defer migrateUntil(t, source, nodes[2], migrate.Streaming)()
	startMove(source, target, "7 7")
	c := target.Dial()
	c.Expect("CLUSTER SETSLOT 7 IMPORTING "+source.ID(), "OK")
	c.Expect("CLUSTER SETSLOT 7 NODE "+target.ID(), "OK")
	expectOutcome(t, source, migrate.Failed, "")
}
