package web_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func httpFlag(t *testing.T) string { return "--http-port=" + strconv.Itoa(testproc.FreePort(t)) }

// await repeats a request until it gets the status, and a body that contains text.
func await(t *testing.T, n *nodetest.Node, path string, status int, text string) {
	t.Helper()
	testproc.Eventually(t, func() error {
		response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d%s", n.Config.Get().HTTPPort, path))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if err == nil && (response.StatusCode != status || !strings.Contains(string(body), text)) {
			err = fmt.Errorf("%s: got %d %.200q, want %d %q", path, response.StatusCode, body, status, text)
		}
		return err
	})
}

func TestANodeThatLoadsIsHealthyButNotReady(t *testing.T) {
	t.Parallel()
	n := nodetest.Start(t, httpFlag(t))
	await(t, n, "/readyz", 200, "ok")
	n.Engine.Restrict(engine.LoadingData, engine.Error("LOADING"))
	await(t, n, "/readyz", 503, "loading")
	await(t, n, "/healthz", 200, "ok")
}

func TestReadinessFollowsAClusterFromItsStart(t *testing.T) {
	t.Parallel()
	primary := nodetest.StartMember(t, httpFlag(t))
	await(t, primary, "/readyz", 200, "ok") // or nothing would ever form the cluster

	c := primary.Dial()
	c.Expect("CLUSTER ADDSLOTSRANGE 0 99", "OK")
	await(t, primary, "/readyz", 503, "the cluster is down")
	c.Expect("CLUSTER ADDSLOTSRANGE 100 16383", "OK")
	await(t, primary, "/readyz", 200, "ok")

	replica := primary.AddReplica(httpFlag(t), "--cluster-replica-no-failover", "yes")
	await(t, replica, "/readyz", 200, "ok")
	primary.Abort()
	await(t, replica, "/readyz", 503, "not in step")
	await(t, replica, "/healthz", 200, "ok")
}

func TestARestartedPrimaryIsNotReadyWhileItMayLackData(t *testing.T) {
	t.Parallel()
	primary := nodetest.StartCluster(t, 1, httpFlag(t))[0]
	replica := primary.AddReplica()
	replica.Abort()
	primary.Restart()
	await(t, primary, "/readyz", 503, "comparing data")
	replica.Restart()
	await(t, primary, "/readyz", 200, "ok")
}

func TestAShardWithoutAMajorityIsNotReady(t *testing.T) {
	t.Parallel()
	primary := nodetest.StartCluster(t, 1, httpFlag(t), "--cluster-durability", "quorum")[0]
	replica := primary.AddReplica(httpFlag(t), "--cluster-durability", "quorum")
	await(t, replica, "/readyz", 200, "ok")
	primary.Dial().Await("CLUSTER INFO", "cluster_durability_members:2")
	replica.Abort()
	await(t, primary, "/readyz", 503, "no majority")
	replica.Restart()
	await(t, replica, "/readyz", 200, "ok")
	await(t, primary, "/readyz", 200, "ok")
}

func TestAStoppingNodeIsNotReady(t *testing.T) {
	t.Parallel()
	primary := nodetest.Start(t, httpFlag(t), "--shutdown-timeout", "600")
	replica := nodetest.Start(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	replica.Dial().Await("INFO replication", "master_link_status:up")
	c, stopped := primary.Dial(), make(chan error)
	c.Await("INFO replication", "state=online")
	replica.Engine.Exclusively(func() {
		c.Expect("SET a x", "OK")
		go func() { stopped <- primary.Shutdown(0) }()
		await(t, primary, "/readyz", 503, "shutting down")
	})
	if err := <-stopped; err != nil {
		t.Fatal(err)
	}
}

func TestProfilesNeedTheSetting(t *testing.T) {
	t.Parallel()
	n := nodetest.Start(t, httpFlag(t))
	await(t, n, "/debug/pprof/goroutine?debug=1", 403, "http-pprof")
	n.Dial().Expect("CONFIG SET http-pprof local", "OK")
	await(t, n, "/debug/pprof/goroutine?debug=1", 200, "goroutine profile")
	await(t, n, "/debug/pprof/profile?seconds=1", 200, "\x1f\x8b") // gzip
	await(t, n, "/debug/pprof/profile?seconds=301", 400, "from 1 to 300")
	await(t, n, "/debug/pprof/cmdline", 404, "the profiles are")
}

func TestABusyHTTPPortStopsTheStart(t *testing.T) {
	t.Parallel()
	n := nodetest.Start(t, httpFlag(t))
	n.Abort()
	other, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", n.Config.Get().HTTPPort))
	if err != nil {
		t.Fatalf("a stopped node keeps its port: %v", err)
	}
	defer other.Close()
	if err := n.TryRestart(); err == nil || !strings.Contains(err.Error(), "cannot serve on http-port") {
		t.Errorf("got %v", err)
	}
}
