package engine_test

import (
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// A command, a probe or a metric that reached for the missing store would panic.
func TestProxyAndSentinelRunWithoutStoreOrJournal(t *testing.T) {
	t.Parallel()
	sentinelFile := filepath.Join(t.TempDir(), "sentinel.conf")
	if err := os.WriteFile(sentinelFile, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for mode, args := range map[string][]string{
		"proxy":    {"--proxy", nodetest.StartCluster(t, 1)[0].Addr()},
		"sentinel": {sentinelFile, "--sentinel"},
	} {
		t.Run(mode, func(t *testing.T) {
			httpPort := strconv.Itoa(testproc.FreePort(t))
			cfg, err := config.Load(append(args, "--port", strconv.Itoa(testproc.FreePort(t)), "--bind", "127.0.0.1", "--dir", t.TempDir(),
				"--http-port", httpPort, "--maxmemory", "1", "--maxmemory-policy", "allkeys-lru"))
			if err != nil {
				t.Fatal(err)
			}
			n, err := instance.Start(t.Context(), cfg, slog.New(slog.DiscardHandler))
			if err != nil {
				t.Fatal(err)
			}
			defer n.Abort()
			if n.Engine.Store != nil || n.Engine.Journal != nil {
				t.Fatal("it has a store or a journal")
			}
			sendEveryCommand(t, n)
			if page := fetch(t, "http://127.0.0.1:"+httpPort+"/metrics"); !strings.Contains(page, "\nslotd_keys 0\n") {
				t.Errorf("the metrics do not say that there are no keys:\n%s", page)
			}
		})
	}
}

func sendEveryCommand(t *testing.T, n *instance.Instance) {
	for cmd := range n.Engine.Table.All() {
		if cmd.Name == "shutdown" {
			continue
		}
		request := strings.Split(cmd.FullName(), "|")
		request = append(request, slices.Repeat([]string{"x"}, max(cmd.Arity, -cmd.Arity)-len(request))...)
		c := nodetest.Dial(t, "tcp", n.Server.Addrs()[0].String())
		c.SendRaw(resp.AppendCommand(nil, request...))
		if _, err := c.TryReceive(); err != nil {
			t.Errorf("%s has no reply: %v", request, err)
		}
		_ = c.Close()
	}
}

func fetch(t *testing.T, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}
