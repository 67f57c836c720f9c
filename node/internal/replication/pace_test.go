package replication_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestReplicaGoesOnAfterWaitingForASnapshotAndItsAOFAtOnce(t *testing.T) {
	const keys = 24
	source := nodetest.Start(t)
	primary, n := source.Dial(), nodetest.Start(t)
	disk := memfs.New(n.Dir)
	n.Files = disk
	n.Restart("--appendonly", "yes", "--appendfsync", "always", "--rdbcompression", "no", "--replicaof", "127.0.0.1 "+strconv.Itoa(source.Port))
	replica := n.Dial()
	replica.Await("INFO replication", "master_link_status:up")
	var appends []string
	for i := range keys {
		primary.Expect("SETRANGE "+strconv.Itoa(i)+" 999999 x", "1000000")
		appends = append(appends, "APPEND "+strconv.Itoa(i)+" y")
	}
	primary.Expect("WAITAOF 0 1 0", "[0 1]")
	replica.Await("INFO persistence", "aof_rewrite_in_progress:0")

	saving, syncing := make(chan struct{}), make(chan struct{})
	disk.SetHook(func(op memfs.Op, path string) error {
		if op == memfs.Write && strings.Contains(path, "dump.rdb") {
			<-saving
		} else if op == memfs.Sync && strings.HasSuffix(path, ".aof") && n.Engine.Store.WritesThrottled() {
			<-syncing
		}
		return nil
	})
	replica.Expect("BGSAVE", "Background saving started")
	primary.SendRaw(encode(appends...))
	testproc.Eventually(t, func() error {
		if !n.Engine.Store.WritesThrottled() {
			return errors.New("the snapshot holds up no write")
		}
		return nil
	})
	close(saving)
	replica.Await("INFO persistence", "rdb_bgsave_in_progress:0")
	close(syncing)
	replica.Await("STRLEN "+strconv.Itoa(keys-1), "1000001")
}
