package metrics_test

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func withHTTP(t *testing.T, args ...string) []string {
	t.Helper()
	return append(args, "--http-port", strconv.Itoa(testproc.FreePort(t)))
}

// A sample maps each series, as in name{label="value"}, to its value.
type sample map[string]float64

func scrapePort(t *testing.T, port int) sample {
	t.Helper()
	response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d/metrics", port))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s: %v", response.Status, text, err)
	}
	series := sample{}
	for line := range strings.Lines(string(text)) {
		if space := strings.LastIndexByte(line, ' '); line[0] != '#' {
			if series[line[:space]], err = strconv.ParseFloat(strings.TrimSpace(line[space:]), 64); err != nil {
				t.Fatal(err)
			}
		}
	}
	return series
}

func scrape(t *testing.T, n *nodetest.Node) sample {
	t.Helper()
	return scrapePort(t, n.Config.Get().HTTPPort)
}

// await scrapes until each of the wanted series has its value.
func await(t *testing.T, n *nodetest.Node, want sample) {
	t.Helper()
	testproc.Eventually(t, func() error {
		got := scrape(t, n)
		for series, wanted := range want {
			if value, found := got[series]; !found || value != wanted {
				return fmt.Errorf("%s is %v (found: %v), want %v", series, value, found, wanted)
			}
		}
		return nil
	})
}

// startShard starts a cluster of one primary, which has every slot, and its replica.
func startShard(t *testing.T) (primary, replica *nodetest.Node) {
	t.Helper()
	primary = nodetest.StartCluster(t, 1, withHTTP(t, "--appendonly", "yes")...)[0]
	return primary, primary.AddReplica(withHTTP(t)...)
}
