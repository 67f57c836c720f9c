package cli

import (
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

func formCluster(t *testing.T, nodes int, replicas string, flags ...string) (addrs []string) {
	for range nodes {
		addrs = append(addrs, testproc.Slotd(t, append([]string{"--cluster-enabled", "yes"}, flags...)...).Addr())
	}
	run(t, append([]string{"create", "--yes", "--replicas", replicas}, addrs...)...).expect(0)
	return addrs
}

func connect(t *testing.T, addr string) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: addr, PoolSize: 1, MaxRetries: -1, DialerRetries: 1})
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func TestCheckNamesMaxclients(t *testing.T) {
	t.Parallel()
	addrs := formCluster(t, 2, "1")
	if err := connect(t, addrs[0]).ConfigSet(t.Context(), "maxclients", "1").Err(); err != nil {
		t.Fatal(err)
	}
	got := run(t, "check", addrs[1]).expect(exitFailure, addrs[0]+" refuses new connections", "raise maxclients")
	if strings.Contains(got.output, "FAILOVER") {
		t.Errorf("a failover is advised:\n%s", got.output)
	}
}

func TestToleranceCountsMinReplicasToWrite(t *testing.T) {
	t.Parallel()
	addrs := formCluster(t, 3, "2", "--cluster-durability", "quorum", "--min-replicas-to-write", "1")
	await := func(command string, phrases ...string) {
		args := strings.Fields(strings.Replace(command, "ADDR", addrs[0], 1))
		testproc.Eventually(t, func() error { return run(t, args...).check(0, phrases...) })
	}
	await("check ADDR", "survives the loss of any 1 node", "can take 1 failure")
	await("call ADDR CLUSTER INFO", "failures_tolerated:1")
	for _, addr := range addrs {
		if err := connect(t, addr).ConfigSet(t.Context(), "min-replicas-to-write", "2").Err(); err != nil {
			t.Fatal(err)
		}
	}
	await("check ADDR", "The loss of one node can stop it", "fewer replicas than min-replicas-to-write", "can take 0 failures")
	await("call ADDR CLUSTER INFO", "failures_tolerated:0")
}

func TestNodeThatIsRemovedAndStoppedNeverShowsAnEmptyCluster(t *testing.T) {
	t.Parallel()
	leaver := testproc.Slotd(t, "--cluster-enabled", "yes", "--save", "3600 1")
	addrs := []string{testproc.Slotd(t, "--cluster-enabled", "yes").Addr(), leaver.Addr()}
	run(t, "create", "--yes", "--replicas", "1", addrs[0], addrs[1]).expect(0)
	client, done := connect(t, addrs[1]), make(chan outcome, 1)
	go func() { done <- run(t, "del-node", addrs[0], addrs[1], "--yes", "--shutdown") }()
	empty := 0
	for len(done) == 0 {
		if ranges, err := client.ClusterSlots(t.Context()).Result(); err == nil && len(ranges) == 0 {
			empty++
		}
	}
	if (<-done).expect(0); empty > 0 {
		t.Errorf("%d replies had no slots", empty)
	}
	run(t, "check", addrs[1]).expect(exitFailure, "is unreachable")
	leaver.Kill() // it may still be closing its files
	leaver.Start()
	run(t, "call", addrs[1], "CLUSTER", "INFO").expect(0, "cluster_known_nodes:1")
	run(t, "call", addrs[1], "CONFIG", "GET", "maxclients").expect(0, "10000")
}
