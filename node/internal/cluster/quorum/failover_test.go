package quorum_test

import (
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/cluster/quorum"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var withAOF = []string{"--appendonly", "yes"}

func TestMostAdvancedTakesOverWhateverItsPriority(t *testing.T) {
	s := startSoundShard(t, withAOF...)
	primary, advanced, preferred := s.members[0], s.members[1], s.members[2]
	preferred.Abort()
	count(primary.Dial(), 0, 20)
	advanced.Dial().Expect("CONFIG SET replica-priority 0", "OK")
	primary.Abort()
	preferred.Restart("--replica-priority", "1")
	count(s.serving(advanced, preferred), 20, 25)
}

func TestDeposedPrimaryDiscardsItsTail(t *testing.T) {
	s := startSoundShard(t, append(withAOF, "--cluster-node-timeout", "60000")...)
	primary, replicas := s.members[0], s.members[1:]
	c := primary.Dial()
	count(c, 0, 5)

	// The replicas never apply what is sent while they are held up and then stopped.
	resume := stall(t, replicas...)
	before := primary.Engine.Changes()
	c.Send("SET", "{b}tail", "unconfirmed")
	awaitRun(t, primary, before)
	primary.Abort()
	for _, n := range replicas {
		for _, client := range n.Engine.Clients() {
			client.Kill()
		}
	}
	resume()

	successor := s.serving(replicas...)
	count(successor, 5, 10)
	primary.Restart()
	s.awaitSound()
	c = primary.Dial()
	c.Expect("READONLY", "OK")
	c.Await("GET {b}n", "10")
	c.Expect("EXISTS {b}tail", "0")
}

func TestManualFailoverLosesNothing(t *testing.T) {
	s := startSoundShard(t)
	for round, n := range []*nodetest.Node{s.members[1], s.members[2], s.members[0]} {
		n.Dial().Expect("CLUSTER FAILOVER", "OK")
		count(s.serving(n), 5*round, 5*round+5)
		s.awaitSound()
	}
}

func TestMemberThatLostItsDataDoesNotCount(t *testing.T) {
	s := startSoundShard(t)
	primary, holder, behind := s.members[0], s.members[1], s.members[2]
	behind.Restart(withAOF...)
	s.awaitSound()
	behind.Abort()
	count(primary.Dial(), 0, 5)

	// Two of three are back, and both lack the writes.
	holder.Abort()
	primary.Abort()
	// Neither may be elected before it is told to be.
	behind.Restart("--cluster-replica-no-failover", "yes")
	holder.Restart("--cluster-replica-no-failover", "yes")
	behind.Dial().Expect("CLUSTER FAILOVER FORCE", "OK")
	behind.Dial().Await("GET {b}n", "NOREPLICAS")

	c := behind.Dial()
	c.Expect("CLUSTER FAILOVER TAKEOVER", "OK")
	count(s.serving(behind), 0, 1)
	awaitStatus(t, behind, quorum.Status{Mode: quorum.Quorum, Members: 2})
	c.Expect("CLUSTER FAILOVER TAKEOVER", "-ERR You should send CLUSTER FAILOVER to a replica")
}

func TestPrimaryThatRestartsEmptyYields(t *testing.T) {
	s := startSoundShard(t)
	count(s.members[0].Dial(), 0, 5)
	s.members[0].Restart()
	s.carryOn(5)
	s.awaitSound()
}

func TestWholeShardRestarts(t *testing.T) {
	for name, c := range map[string]struct {
		args []string
		stop func(*nodetest.Node) error
	}{
		"killed, with an AOF": {withAOF, func(n *nodetest.Node) error { n.Abort(); return nil }},
		"shut down, with an RDB file": {
			[]string{"--save", "3600 1"}, func(n *nodetest.Node) error { return n.Shutdown(config.ShutdownNow) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := startSoundShard(t, c.args...)
			count(s.members[0].Dial(), 0, 5)
			for _, n := range s.members {
				if err := c.stop(n); err != nil {
					t.Fatal(err)
				}
			}
			// One of them never comes back.
			s.members[0].Restart()
			s.members[2].Restart()
			count(s.serving(s.members[0], s.members[2]), 5, 10)
		})
	}
}

func TestWholeShardLosesPower(t *testing.T) {
	s := startSoundShard(t)
	disks := map[*nodetest.Node]*memfs.FS{}
	for _, n := range s.members {
		disks[n] = memfs.New(n.Dir)
		n.Files = disks[n]
		n.Restart("--appendonly", "yes", "--appendfsync", "always")
		s.awaitSound()
	}
	count(s.serving(s.members...), 0, 30)
	for _, n := range s.members {
		n.Files = disks[n].Crash(nil)
	}
	for _, n := range s.members {
		n.Abort()
	}
	for _, n := range s.members[1:] {
		n.Restart()
	}
	s.members[0].Restart()
	s.carryOn(30)
}

// slowRecord holds up the first write of the quorum file.
type slowRecord struct {
	vfs.FS
	once             sync.Once
	reached, proceed chan struct{}
}

func (s *slowRecord) Create(path string) (vfs.File, error) {
	if strings.Contains(path, ".quorum") {
		s.once.Do(func() {
			close(s.reached)
			<-s.proceed
		})
	}
	return s.FS.Create(path)
}

func TestRestartedPrimaryIsLoadingUntilItHasRejoined(t *testing.T) {
	t.Parallel()
	n := nodetest.StartCluster(t, 1, slices.Concat(inQuorum, withAOF)...)[0]
	n.Dial().Await("SET k v", "OK")
	n.Abort()
	disk := &slowRecord{FS: n.Files, reached: make(chan struct{}), proceed: make(chan struct{})}
	n.Files = disk
	addr, started := n.Addr(), make(chan error)
	go func() { started <- n.TryRestart() }()
	<-disk.reached
	c := nodetest.Dial(t, "tcp", addr)
	c.Send("FLUSHALL")
	expectError(t, c, "LOADING")
	close(disk.proceed)
	if err := <-started; err != nil {
		t.Fatal(err)
	}
	c.Await("GET k", `"v"`)
}
