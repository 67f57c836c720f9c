//go:build peers

package metrics_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestRedisExporterScrapesWithoutErrors(t *testing.T) {
	primary, replica := startShard(t)
	standalone := nodetest.Start(t)
	for _, n := range []*nodetest.Node{primary, standalone} {
		n.Dial().Expect("SET a x", "OK")
	}
	replica.Dial().Await("DBSIZE", "1")
	for n, want := range map[*nodetest.Node]sample{
		standalone: {`redis_commands_total{cmd="set"}`: 1},
		primary:    {"redis_cluster_slots_ok": 16384, "redis_connected_slaves": 1, "redis_aof_enabled": 1},
		replica:    {fmt.Sprintf(`redis_master_link_up{master_host="127.0.0.1",master_port="%d"}`, primary.Port): 1},
	} {
		got, log := export(t, n)
		want["redis_up"], want[`redis_exporter_last_scrape_error{err=""}`], want[`redis_db_keys{db="db0"}`] = 1, 0, 1
		for series, wanted := range want {
			if value, found := got[series]; !found || value != wanted {
				t.Errorf("%s is %v (found: %v), want %v", series, value, found, wanted)
			}
		}
		if !strings.Contains(log, "level=info") || strings.Contains(log, "level=error") || strings.Contains(log, "level=warn") {
			t.Errorf("the exporter's log:\n%s", log)
		}
	}
}

func export(t *testing.T, n *nodetest.Node) (_ sample, log string) {
	t.Helper()
	port := testproc.FreePort(t)
	addr := fmt.Sprint("127.0.0.1:", port)
	logFile, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer logFile.Close()
	exporter := exec.Command(testproc.Peer(t, "prometheus-redis-exporter"), "-redis.addr", n.Addr(), "-web.listen-address", addr)
	exporter.Stdout, exporter.Stderr = logFile, logFile
	if err := exporter.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = exporter.Process.Kill()
		_ = exporter.Wait() // it reports the kill
	}()
	testproc.Eventually(t, func() error {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	got := scrapePort(t, port)
	text, err := os.ReadFile(logFile.Name())
	if err != nil {
		t.Fatal(err)
	}
	return got, string(text)
}
