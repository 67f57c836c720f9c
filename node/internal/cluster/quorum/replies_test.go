package quorum_test

import (
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAcknowledgedWriteIsOnAReplica(t *testing.T) {
	s := startSoundShard(t)
	stall(t, s.members[2])
	primary, replica := s.members[0].Dial(), s.members[1].Dial()
	replica.Expect("READONLY", "OK")
	for n := 1; n <= 50; n++ {
		primary.Expect("INCR {b}n", strconv.Itoa(n))
		replica.Expect("GET {b}n", strconv.Quote(strconv.Itoa(n)))
	}
}

// Each client here has had its command run, and none may be told what it did or saw.
func TestNothingUnconfirmedIsShown(t *testing.T) {
	s := startSoundShard(t, "--cluster-node-timeout", "60000")
	primary := s.members[0]
	admin, popper, writer, transaction, reader := primary.Dial(), primary.Dial(), primary.Dial(), primary.Dial(), primary.Dial()
	popper.Send("BLPOP", "{b}queue", "0")
	admin.Await("INFO clients", "blocked_clients:1")
	transaction.Expect("MULTI", "OK")
	transaction.Expect("SET {b}key value", "QUEUED")

	resume := stall(t, s.members[1:]...)
	for _, write := range []struct {
		by   *nodetest.Conn
		args []string
	}{{writer, []string{"RPUSH", "{b}queue", "job"}}, {transaction, []string{"EXEC"}}} {
		before := primary.Engine.Changes()
		write.by.Send(write.args...)
		awaitRun(t, primary, before)
	}
	reader.SendRaw([]byte("PING\r\nGET {b}key\r\nECHO after\r\n"))
	admin.Await("INFO commandstats", "cmdstat_get:")
	var surveyors []*nodetest.Conn
	for _, survey := range []string{"dbsize", "randomkey", "cluster countkeysinslot 3300", "cluster getkeysinslot 3300 9", "function list"} {
		surveyors = append(surveyors, primary.Dial())
		words := strings.Fields(survey)
		surveyors[len(surveyors)-1].Send(words...)
		admin.Await("INFO commandstats", "cmdstat_"+strings.Join(words[:min(2, len(words))], "|")+":")
	}
	admin.Expect("CONFIG SET cluster-node-timeout 500", "OK")

	for _, c := range surveyors {
		expectError(t, c, "TRYAGAIN")
	}
	for _, c := range []*nodetest.Conn{popper, writer, transaction} {
		expectError(t, c, "UNCERTAIN")
	}
	if got := reader.Receive().String(); got != "PONG" {
		t.Errorf("PING: got %s", got)
	}
	expectError(t, reader, "TRYAGAIN")
	if got := reader.Receive().String(); got != `"after"` {
		t.Errorf("ECHO: got %s", got)
	}

	awaitStatus(t, primary, quorum.Status{Mode: quorum.Quorum, Members: 3, Tolerated: -1})
	admin.Expect("CONFIG SET cluster-node-timeout 60000", "OK")
	resume()
	reader.Await("GET {b}key", "value")
}

func TestWriteThatThePrimarysAOFLacksIsUncertain(t *testing.T) {
	t.Parallel()
	n := nodetest.StartCluster(t, 1, inQuorum...)[0]
	disk := memfs.New(n.Dir)
	n.Files = disk
	n.Restart("--appendonly", "yes", "--cluster-node-timeout", "1000")
	c := n.Dial()
	c.Await("SET before 1", "OK")
	disk.SetHook(func(op memfs.Op, path string) error {
		if op == memfs.Write && strings.HasSuffix(path, ".aof") {
			return syscall.ENOSPC
		}
		return nil
	})
	c.Send("SET", "caught", "1")
	expectError(t, c, "UNCERTAIN")
	disk.SetHook(nil)
	c.Await("SET after 1", "OK")
}

func TestNoMajorityRefusesUntilItIsBack(t *testing.T) {
	s := startSoundShard(t)
	primary := s.members[0]
	c := primary.Dial()
	count(c, 0, 3)
	s.members[1].Abort()
	awaitStatus(t, primary, quorum.Status{Mode: quorum.Quorum, Members: 3})
	count(c, 3, 6)

	s.members[2].Abort()
	awaitStatus(t, primary, quorum.Status{Mode: quorum.Quorum, Members: 3, Tolerated: -1})
	for _, refused := range [][]string{{"INCR", "{b}n"}, {"GET", "{b}n"}, {"FLUSHALL"}} {
		c.Send(refused...)
		expectError(t, c, "NOREPLICAS")
	}
	c.Expect("PING", "PONG")

	s.members[2].Restart()
	count(s.serving(primary), 6, 9)
}
