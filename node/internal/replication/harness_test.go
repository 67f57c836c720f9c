package replication_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/differential"
	"github.com/slotd/slotd/node/internal/testkit/oracle/workload"
)

// server is a node, or a Redis, with one client.
type server struct {
	*nodetest.Conn
	t    *testing.T
	node *nodetest.Node // nil for a Redis
	port int
}

// start starts a node that pings too seldom to move its offset during a test.
func start(t *testing.T, args ...string) *server {
	t.Helper()
	n := nodetest.Start(t, append([]string{"--repl-ping-replica-period", "3600"}, args...)...)
	return &server{n.Dial(), t, n, n.Port}
}

// startReplica returns once the replica has synced with whatever is at port.
func startReplica(t *testing.T, port int, args ...string) *server {
	t.Helper()
	s := start(t, append([]string{"--replicaof", "127.0.0.1 " + strconv.Itoa(port)}, args...)...)
	s.awaitField("master_link_status", "up")
	return s
}

// startPair returns once the primary has heard from the replica.
func startPair(t *testing.T, args ...string) (primary, replica *server) {
	t.Helper()
	primary = start(t, args...)
	replica = startReplica(t, primary.port, args...)
	primary.Expect("WAIT 1 0", "1")
	return primary, replica
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

func (s *server) dial() *nodetest.Conn { return nodetest.Dial(s.t, "tcp", loopback(s.port)) }

func (s *server) follow(port int) {
	s.t.Helper()
	s.Expect("REPLICAOF 127.0.0.1 "+strconv.Itoa(port), "OK")
}

// restart starts the node again, as after a crash unless it has stopped.
func (s *server) restart(args ...string) {
	s.t.Helper()
	s.node.Restart(args...)
	s.Conn = s.dial()
}

// field returns a field of INFO, or "".
func (s *server) field(name string) string {
	_, rest, _ := strings.Cut(s.Do("INFO", "replication", "stats", "persistence", "clients").Text, "\n"+name+":")
	value, _, _ := strings.Cut(rest, "\r")
	return value
}

func (s *server) checkField(name, want string) error {
	if got := s.field(name); got != want {
		return fmt.Errorf("%s on port %d is %q, want %q", name, s.port, got, want)
	}
	return nil
}

func (s *server) expectField(name, want string) {
	s.t.Helper()
	if err := s.checkField(name, want); err != nil {
		s.t.Error(err)
	}
}

func (s *server) awaitField(name, want string) {
	s.t.Helper()
	testproc.Eventually(s.t, func() error { return s.checkField(name, want) })
}

func (s *server) offset() int {
	s.t.Helper()
	offset, err := strconv.Atoi(s.field("master_repl_offset"))
	if err != nil {
		s.t.Fatal(err)
	}
	return offset
}

// expectSyncs checks how many full syncs and resumptions the server has served.
func (s *server) expectSyncs(full, resumed int) {
	s.t.Helper()
	s.expectField("sync_full", strconv.Itoa(full))
	s.expectField("sync_partial_ok", strconv.Itoa(resumed))
}

// awaitState waits until s has the history and the offset of source.
func (s *server) awaitState(source *server) {
	s.t.Helper()
	testproc.Eventually(s.t, func() error {
		if err := s.checkField("master_link_status", "up"); err != nil {
			return err
		}
		if err := s.checkField("master_replid", source.field("master_replid")); err != nil {
			return err
		}
		return s.checkField("master_repl_offset", source.field("master_repl_offset"))
	})
}

// awaitCopyOf also checks that the two then hold the same data.
func (s *server) awaitCopyOf(source *server) {
	s.t.Helper()
	s.awaitState(source)
	// Compare allows for the way in which Redis 7.0 prints scores only in what is wanted.
	if s.node == nil {
		s, source = source, s
	}
	if err := s.dataset().Compare(source.dataset()); err != nil {
		s.t.Fatal(err)
	}
}

func (s *server) dataset() differential.Dataset {
	s.t.Helper()
	data, err := differential.ReadDataset(loopback(s.port))
	if err != nil {
		s.t.Fatal(err)
	}
	return data
}

// work runs random commands on keys of every type.
func (s *server) work(seed uint64, steps int) {
	s.t.Helper()
	generator, err := workload.New(seed)
	if err != nil {
		s.t.Fatal(err)
	}
	c := s.dial()
	defer c.Close()
	const stepsAtOnce = 50
	for range steps / stepsAtOnce {
		var requests []byte
		count := 0
		for range stepsAtOnce {
			for _, args := range generator.Next("durable") {
				requests = resp.AppendCommand(requests, args...)
				count++
			}
		}
		c.SendRaw(requests)
		for range count {
			c.Receive()
		}
	}
}

// noise returns a value that does not compress.
func noise(length int) string {
	value := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value) // never fails
	return string(value)
}

// fill writes keys of 64 KiB, which are more than socket buffers hold if there are a few hundred.
func (s *server) fill(prefix string, keys int) {
	s.t.Helper()
	value := noise(64 << 10)
	for i := range keys {
		if reply := s.Do("SET", prefix+strconv.Itoa(i), value); reply.Text != "OK" {
			s.t.Fatalf("SET: %v", reply)
		}
	}
}

func encode(commands ...string) (stream []byte) {
	for _, command := range commands {
		stream = resp.AppendCommand(stream, strings.Fields(command)...)
	}
	return stream
}
