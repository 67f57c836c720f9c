package replication_test

import (
	"context"
	"log/slog"
	"os"
	"strconv"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/replication"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAReplicaWaitsForItsDisk(t *testing.T) {
	t.Parallel()
	port, dir := testproc.FreePort(t), t.TempDir()
	cfg, err := config.Load([]string{"--port", strconv.Itoa(port), "--bind", "127.0.0.1", "--dir", dir, "--save", "", "--appendonly", "yes"})
	if err != nil {
		t.Fatal(err)
	}
	disk := memfs.New(dir)
	n, err := instance.StartOn(context.Background(), cfg, slog.New(slog.NewTextHandler(t.Output(), nil)), disk)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Abort)
	primary, replica := start(t), &server{Conn: nodetest.Dial(t, "tcp", loopback(port)), t: t, port: port}
	replica.follow(primary.port)
	primary.Expect("INCR n", "1")
	primary.Expect("WAITAOF 0 1 0", "[0 1]")

	disk.SetHook(func(op memfs.Op, _ string) error {
		if op == memfs.Write {
			return syscall.ENOSPC
		}
		return nil
	})
	primary.Expect("INCR n", "2")
	replica.awaitField("master_link_status", "down")
	primary.Expect("INCR n", "3")
	primary.Expect("WAIT 1 50", "0")

	disk.SetHook(nil)
	primary.Expect("WAITAOF 0 1 0", "[0 1]")
	replica.Expect("GET n", `"3"`)
	primary.expectSyncs(1, 1)
}

func TestAFullSyncNeedsNoDisk(t *testing.T) {
	t.Parallel()
	primary := start(t)
	primary.fill("key", 200)
	if err := os.RemoveAll(primary.node.Dir); err != nil {
		t.Fatal(err)
	}
	replica := startReplica(t, primary.port)
	replica.Expect("DEBUG DIGEST", primary.Do("DEBUG", "DIGEST").String())
}

func TestAPromotedReplicaLogsItsOwnWrites(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t, "--appendonly", "yes", "--replica-read-only", "no")
	primary.Expect("SET theirs 1", "OK")
	primary.Expect("WAITAOF 1 1 0", "[1 1]")
	replica.Expect("SET own 1", "OK")
	replica.Expect("REPLICAOF NO ONE", "OK")
	replica.Expect("RENAME own renamed", "OK")
	replica.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
	replica.restart("--replicaof", "no one")
	replica.Expect("EXISTS theirs renamed", "2")
}

func TestAPromotedReplicaKeepsItsOwnWritesThoughARewriteFails(t *testing.T) {
	t.Parallel()
	_, replica := startPair(t, "--replica-read-only", "no")
	disk := memfs.New(replica.node.Dir)
	replica.node.Files = disk
	replica.restart("--appendonly", "yes")
	replica.awaitField("master_link_status", "up")
	replica.Await("INFO persistence", `aof_rewrite_in_progress:0\r\naof_rewrite_scheduled:0`)
	replica.Expect("SET own 1", "OK")
	disk.SetHook(func(op memfs.Op, _ string) error {
		if op == memfs.Create {
			return syscall.EMFILE
		}
		return nil
	})
	replica.Expect("REPLICAOF NO ONE", "OK")
	replica.Expect("INCR own", "2")
	replica.awaitField("aof_last_bgrewrite_status", "err")
	disk.SetHook(nil)
	if err := replica.node.Persistence.PrepareShutdown(0); err != nil {
		t.Fatal(err)
	}
	replica.restart("--replicaof", "no one")
	replica.Expect("GET own", `"2"`)
}

func TestAMemberThatMayHaveEvictedRewritesItsLogWhenItLeads(t *testing.T) {
	t.Parallel()
	n := nodetest.Start(t, "--appendonly", "yes", "--replica-ignore-maxmemory", "no")
	c := n.Dial()
	n.Replication.Govern(replication.Rule{Governed: true})
	c.Await("INFO persistence", `aof_rewrites:0\r`)
	n.Replication.Govern(replication.Rule{Governed: true, Ticket: "1", Leads: true})
	c.Await("INFO persistence", `aof_rewrites:1\r`)
}
