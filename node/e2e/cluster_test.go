package e2e

import (
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"github.com/slotd/slotd/internal/testproc"
)

func TestMain(m *testing.M) {
	logging.Disable() // it reports each refused connection, and these tests cause many
	m.Run()
}

// cluster lists the primaries in the order of their slots, and then their
// replicas in the same order.
type cluster []*testproc.Server

// startNodes starts cluster nodes that have not met.
func startNodes(t *testing.T, count int, args ...string) cluster {
	t.Helper()
	nodes := make(cluster, count)
	for i := range nodes {
		nodes[i] = testproc.Slotd(t, append(args, "--cluster-enabled", "yes")...)
	}
	return nodes
}

func startCluster(t *testing.T, primaries, replicas int, args ...string) cluster {
	t.Helper()
	nodes := startNodes(t, primaries*(1+replicas), args...)
	nodes.create(t, replicas)
	return nodes
}

func (c cluster) create(t *testing.T, replicas int) {
	t.Helper()
	mustRun(t, clustertool(t, append([]string{"create", "--yes", "--replicas", strconv.Itoa(replicas)}, c.addrs()...)...))
}

func (c cluster) addrs() []string {
	var addrs []string
	for _, node := range c {
		addrs = append(addrs, node.Addr())
	}
	return addrs
}

// awaitHealth waits until clustertool finds no problem.
func (c cluster) awaitHealth(t *testing.T) {
	t.Helper()
	testproc.Eventually(t, func() error {
		if output, err := clustertool(t, "check", c[0].Addr()).CombinedOutput(); err != nil {
			return fmt.Errorf("%w\n%s", err, output)
		}
		return nil
	})
}

// client returns a go-redis cluster client that gives up on a silent node soon.
func (c cluster) client(t *testing.T) *redis.ClusterClient {
	client := redis.NewClusterClient(&redis.ClusterOptions{
		Addrs:                      c.addrs(),
		ReadTimeout:                time.Second,
		ClusterStateReloadInterval: time.Second,
	})
	t.Cleanup(func() { client.Close() })
	return client
}

// connect returns a client of one node, which follows no redirect.
func connect(t *testing.T, node *testproc.Server) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: node.Addr(), ReadTimeout: time.Minute})
	t.Cleanup(func() { client.Close() })
	return client
}

func clustertool(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(testproc.Built(t, "clustertool"), args...)
}

// mustRun fails the test unless cmd succeeds and prints each of the phrases.
func mustRun(t *testing.T, cmd *exec.Cmd, phrases ...string) {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil || slices.ContainsFunc(phrases, func(p string) bool { return !strings.Contains(string(output), p) }) {
		t.Fatalf("%s: want success and %q, got %v and:\n%s", cmd, phrases, err, output)
	}
}

// result unwraps a go-redis command, and fails the test if it has failed.
func result[T any](t *testing.T, cmd interface{ Result() (T, error) }) T {
	t.Helper()
	value, err := cmd.Result()
	if err != nil {
		t.Fatal(cmd)
	}
	return value
}

// spreadKeys returns enough keys to reach every shard.
func spreadKeys(prefix string) []string {
	keys := make([]string, 100)
	for i := range keys {
		keys[i] = prefix + ":" + strconv.Itoa(i)
	}
	return keys
}

// writeKeys gives each key its own name as its value.
func writeKeys(t *testing.T, client redis.Cmdable, keys []string) {
	t.Helper()
	for _, key := range keys {
		result(t, client.Set(t.Context(), key, key, 0))
	}
}

func expectKeys(t *testing.T, client redis.Cmdable, keys []string) {
	t.Helper()
	for _, key := range keys {
		if got := result(t, client.Get(t.Context(), key)); got != key {
			t.Fatalf("GET %s: %q", key, got)
		}
	}
}

// expectSpread checks that each primary holds some, and together all, of the
// count keys with a prefix.
func (c cluster) expectSpread(t *testing.T, prefix string, count int) {
	t.Helper()
	for _, node := range c {
		held := len(result(t, connect(t, node).Keys(t.Context(), prefix+":*")))
		if held == 0 {
			t.Errorf("%s holds none of the keys", node.Addr())
		}
		count -= held
	}
	if count != 0 {
		t.Errorf("%d keys are missing", count)
	}
}
