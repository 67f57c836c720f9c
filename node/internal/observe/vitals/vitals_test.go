package vitals_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// number returns the figure that follows prefix in a section of INFO.
func number(t *testing.T, c *nodetest.Conn, section, prefix string) float64 {
	t.Helper()
	text := c.Do("INFO", section).Text
	_, rest, found := strings.Cut(text, prefix)
	n, err := strconv.ParseFloat(rest[:max(strings.IndexAny(rest, ",\r"), 0)], 64)
	if !found || err != nil {
		t.Fatalf("no number after %q in:\n%s", prefix, text)
	}
	return n
}

func TestPeakOutlastsTheDataUntilItIsReset(t *testing.T) {
	const valueBytes = 8 << 20
	c := nodetest.Start(t).Dial()
	c.Do("SET", "k", strings.Repeat("x", valueBytes))
	if used, resident := number(t, c, "memory", "used_memory:"), number(t, c, "memory", "used_memory_rss:"); used < valueBytes || resident < valueBytes {
		t.Errorf("used %v, resident %v", used, resident)
	}
	c.Expect("DEL k", "1")
	if peak := number(t, c, "memory", "used_memory_peak:"); peak < valueBytes {
		t.Errorf("the peak is %v", peak)
	}
	c.Expect("CONFIG RESETSTAT", "OK")
	if peak := number(t, c, "memory", "used_memory_peak:"); peak >= valueBytes {
		t.Errorf("the peak is still %v", peak)
	}
}

func TestRatesShowRecentWork(t *testing.T) {
	c := nodetest.Start(t).Dial()
	testproc.Eventually(t, func() error {
		for _, field := range []string{"instantaneous_ops_per_sec:", "instantaneous_input_kbps:", "instantaneous_output_kbps:"} {
			if number(t, c, "stats", field) == 0 {
				return fmt.Errorf("%s 0", field)
			}
		}
		return nil
	})
}

func TestAverageTTLCountsOnlyKeysThatExpire(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("DEBUG POPULATE 1000", "OK")
	c.Expect("SET a v EX 100000", "OK")
	c.Expect("SET b v EX 100000", "OK")
	if ttl := number(t, c, "keyspace", "db0:keys=1002,expires=2,avg_ttl="); ttl < 99e6 || ttl > 100e6 {
		t.Errorf("avg_ttl is %v", ttl)
	}
}

func TestPercentilesBoundTheTimes(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("DEBUG SLEEP 0.003", "OK")
	if p50 := number(t, c, "latencystats", "debug|sleep:p50="); p50 < 3000 {
		t.Errorf("p50 is %v microseconds", p50)
	}
}

func TestClientsAreCountedByState(t *testing.T) {
	n := nodetest.Start(t)
	n.Dial().Send("BLPOP", "q", "0")
	n.Dial().Do("SUBSCRIBE", "news")
	c := n.Dial()
	c.Await("INFO clients", `blocked_clients:1\r\npubsub_clients:1`)
	if connected := number(t, c, "clients", "connected_clients:"); connected != 3 {
		t.Errorf("%v clients", connected)
	}
}

func TestAnErrorCodeCannotForgeAField(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Do("DEBUG", "ERROR", "A\r\n#B:C")
	if count := number(t, c, "errorstats", "errorstat_ERR:count="); count != 1 {
		t.Errorf("counted %v", count)
	}
}
