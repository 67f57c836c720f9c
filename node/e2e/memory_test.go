package e2e

import (
	"fmt"
	"io"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func onlyOnLinux(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux reports the resident set and enforces ulimit -v")
	}
}

// memoryFields returns the numbers of INFO memory.
func memoryFields(c *nodetest.Conn) map[string]int {
	fields := map[string]int{}
	for line := range strings.FieldsSeq(c.Do("INFO", "memory").Text) {
		name, value, _ := strings.Cut(line, ":")
		fields[name], _ = strconv.Atoi(value)
	}
	return fields
}

func TestInfoAccountsForTheResidentSet(t *testing.T) {
	onlyOnLinux(t)
	t.Parallel()
	s := testproc.Slotd(t, "--enable-debug-command", "yes", "--rdbcompression", "no")
	c := nodetest.Dial(t, "tcp", s.Addr())
	expect := func(part string, leastMB int) {
		t.Helper()
		testproc.Eventually(t, func() error {
			fields, sum := memoryFields(c), 0
			for _, name := range strings.Fields("used_memory allocator_frag_bytes mem_clients_normal mem_total_replication_buffers mem_snapshots mem_scripts mem_runtime") {
				sum += fields[name]
			}
			if resident := fields["used_memory_rss"]; fields[part] < leastMB<<20 || max(sum-resident, resident-sum) > resident/10 {
				return fmt.Errorf("want %d MB in %s, and a sum near the resident set; it is %d of %v", leastMB, part, sum, fields)
			}
			return nil
		})
	}
	expect("mem_runtime", 4)
	c.Expect("DEBUG POPULATE 30000 key 1000", "OK")
	expect("used_memory", 28)
	for range 3 {
		nodetest.Dial(t, "tcp", s.Addr()).SendRaw([]byte(strings.Repeat("GET key:1\n", 30_000)))
	}
	expect("mem_clients_normal", 40)

	c.Expect("CONFIG SET repl-backlog-size 32mb", "OK")
	replica := nodetest.Dial(t, "tcp", s.Addr())
	replica.Send("PSYNC", "?", "-1")
	expect("mem_snapshots", 3)
	go func() { _, _ = io.Copy(io.Discard, replica.Conn) }()
	for range 32 {
		c.Do("SET", "large", strings.Repeat("x", 1<<20))
	}
	expect("mem_total_replication_buffers", 30)
}

// startWithFewAddresses starts a node under ulimit -v.
func startWithFewAddresses(t *testing.T) (*testproc.Server, *nodetest.Conn) {
	s := testproc.New(t, "sh", "--maxmemory", "8gb")
	s.Command = append(s.Command, "-c", `ulimit -v 1600000 && exec "$0" "$@"`, testproc.Built(t, "slotd"))
	s.Start()
	return s, nodetest.Dial(t, "tcp", s.Addr())
}

func TestRunningOutOfAddressesIsNoCrash(t *testing.T) {
	onlyOnLinux(t)
	t.Parallel()
	s, c := startWithFewAddresses(t)
	if !strings.Contains(s.Log(), "maxmemory is above what the address space (ulimit -v) has room for") {
		t.Errorf("the log does not name the limit: %s", s.Log())
	}
	value, writes := strings.Repeat("x", 1<<20), memoryFields(c)["maxmemory"]>>20*3
	fill := func(c *nodetest.Conn, command string) (last string) {
		for i := range writes {
			last = c.Do(command, strconv.Itoa(i), value).String()
		}
		return last
	}
	for _, command := range []string{"SET", "RPUSH"} {
		c.Expect("FLUSHALL", "OK")
		c.Expect("CONFIG SET maxmemory-policy noeviction", "OK")
		if last := fill(c, command); !strings.HasPrefix(last, "-OOM") {
			t.Errorf("%s on a full node got %s", command, last)
		}
		c.Expect("CONFIG SET maxmemory-policy allkeys-lru", "OK")
		if last := fill(c, command); strings.HasPrefix(last, "-") {
			t.Errorf("%s with eviction got %s", command, last)
		}
	}

	primary := testproc.Slotd(t)
	c.Expect("FLUSHALL", "OK")
	c.Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", primary.Port), "OK")
	c.Await("INFO replication", "master_link_status:up")
	fill(nodetest.Dial(t, "tcp", primary.Addr()), "SET")
	c.Await("INFO replication", "raise ulimit -v")
}
