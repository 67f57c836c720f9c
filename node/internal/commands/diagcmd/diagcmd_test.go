package diagcmd_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestPasswordsAreNeverShown(t *testing.T) {
	n := nodetest.Start(t, "--slowlog-log-slower-than", "0")
	c, monitor := n.Dial(), n.Dial()
	monitor.Expect("MONITOR", "OK")
	for _, request := range []string{
		"AUTH s3cret", "AUTH default s3cret", "AUTH default s3cret s3cret",
		"HELLO 2 AUTH default s3cret", "HELLO 2 SETNAME me auth default s3cret", "HELLO 2 AUTH s3cret", "HELLO AUTH default s3cret",
		"CONFIG SET MasterAuth s3cret", "CONFIG SET timeout masterauth s3cret", "CONFIG SET tls-key-file-pass s3cret",
		"CONFIG SET requirepas s3cret",
		"MULTI", "AUTH s3cret", "CONFIG SET requirepass s3cret", "EXEC", "ECHO done",
	} {
		c.Do(strings.Fields(request)...)
	}
	shown := c.Do("SLOWLOG", "GET", "-1").String()
	for line := ""; !strings.Contains(line, `"done"`); shown += line {
		reply := monitor.Receive()
		if line = reply.Text; reply.Err() != nil {
			t.Fatal(reply)
		}
	}
	if strings.Contains(shown, "s3cret") || strings.Count(shown, "(redacted)") < 20 {
		t.Errorf("shown: %s", shown)
	}
}

func TestMonitorCutsAHugeRequest(t *testing.T) {
	n := nodetest.Start(t)
	c, monitor := n.Dial(), n.Dial()
	monitor.Expect("MONITOR", "OK")
	c.Do("SET", "k", strings.Repeat("\x00", 5<<20))
	if line := monitor.Receive().Text; !strings.HasSuffix(line, `] "SET" "k" "... (too long to show)"`) {
		t.Errorf("got %.200s", line)
	}
}

func TestNoLineFollowsTheEndOfMonitoring(t *testing.T) {
	n := nodetest.Start(t)
	monitor, busy := n.Dial(), n.Dial()
	var running sync.WaitGroup
	running.Go(func() {
		for range 3000 {
			busy.Expect("GET k", "nil")
		}
	})
	defer running.Wait()
	for range 200 {
		monitor.Expect("MONITOR", "OK")
		for reply := monitor.Do("RESET"); reply.Text != "RESET"; reply = monitor.Receive() {
			if reply.Err() != nil {
				t.Fatal(reply)
			}
		}
		monitor.Expect("PING", "PONG")
	}
}

func TestLatencyReports(t *testing.T) {
	c := nodetest.Start(t, "--latency-monitor-threshold", "5", "--slowlog-log-slower-than", "-1").Dial()
	c.Expect("DEBUG SLEEP 0.01", "OK")
	if latest := c.Do("LATENCY", "LATEST").Elements[0].Elements; latest[0].Text != "command" || latest[3].Int < 10 {
		t.Errorf("the latest event is %v", latest)
	}
	c.Expect("SLOWLOG LEN", "0")

	histogram := c.Do("LATENCY", "HISTOGRAM", "DEBUG", "nosuch")
	if len(histogram.Elements) != 2 || histogram.Elements[0].Text != "debug|sleep" {
		t.Fatalf("got %s", histogram)
	}
	if buckets := histogram.Elements[1].Elements[3].Elements; buckets[0].Int < 10_000 || buckets[1].Int != 1 {
		t.Errorf("got %s", histogram)
	}
}

func TestMemoryReports(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("DEBUG POPULATE 100 key 10000", "OK")
	stats := map[string]int64{}
	pairs := c.Do("MEMORY", "STATS").Elements
	for i := 0; i < len(pairs); i += 2 {
		stats[pairs[i].Text] = pairs[i+1].Int
	}
	if perKey := stats["keys.bytes-per-key"]; stats["keys.count"] != 100 || perKey < 10_000 || perKey > 15_000 {
		t.Errorf("got %v", stats)
	}
	c.Expect("CONFIG SET maxmemory 2mb", "OK")
	c.Await("MEMORY DOCTOR", "close to maxmemory (2.00M)")
}
