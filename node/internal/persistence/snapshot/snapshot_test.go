package snapshot_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/differential"
	"github.com/slotd/slotd/node/internal/testkit/oracle/workload"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A client sends seeded random commands of every type.
type client struct {
	*nodetest.Conn
	commands *workload.Generator
}

func (c client) churn(steps int) {
	for range steps {
		for _, args := range c.commands.Next("plain") {
			c.Do(args...)
		}
	}
}

// busyFile has every client write to the node while each piece of the file is
// being written, and then runs one upheaval.
type busyFile struct {
	bytes.Buffer
	clients   []client
	upheavals []string
}

func (f *busyFile) Write(p []byte) (int, error) {
	var running sync.WaitGroup
	for _, c := range f.clients {
		running.Go(func() { c.churn(150) })
	}
	running.Wait()
	if len(f.upheavals) > 0 {
		f.clients[0].Do(strings.Fields(f.upheavals[0])...)
		f.upheavals = f.upheavals[1:]
	}
	return f.Buffer.Write(p)
}

func TestSnapshotUnderWritesHoldsItsInstant(t *testing.T) {
	for seed := range uint64(3) {
		n, copied := nodetest.Start(t, "--rdbcompression", "no"), nodetest.Start(t)
		file := &busyFile{upheavals: []string{"SWAPDB 0 1", "RENAME filler:1 renamed", "SWAPDB 0 1", "FLUSHALL"}}
		for i := range uint64(3) {
			commands, err := workload.New(10*seed + i)
			must(t, err)
			file.clients = append(file.clients, client{n.Dial(), commands})
			file.clients[i].churn(1000)
		}
		control := n.Dial()
		for i := range 200 {
			control.Do("SET", fmt.Sprint("filler:", i), strings.Repeat("x", 8000))
		}

		// The fleeting keys are there at the instant, and are deleted after it.
		control.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
		want, err := differential.ReadDataset(n.Addr())
		must(t, err)
		const fleeting = 300
		size := control.Do("DBSIZE").Int + fleeting
		for i := range fleeting {
			control.Do("SET", fmt.Sprint("fleeting:", i), "v", "PX", "1")
		}
		s, err := snapshot.Take(t.Context(), n.Engine, func(snapshot.Aux) {})
		must(t, err)
		control.Expect("DEBUG SET-ACTIVE-EXPIRE 1", "OK")
		for i := 0; i < fleeting; i += 2 {
			control.Await(fmt.Sprint("EXISTS fleeting:", i), "0")
		}
		err = s.WriteRDB(t.Context(), file)
		s.Close()
		if err != nil || len(file.upheavals) > 0 {
			t.Fatalf("seed %d: %v, with %q still to come", seed, err, file.upheavals)
		}

		r, err := rdb.NewReader(&file.Buffer)
		must(t, err)
		data, err := snapshot.Load(copied.Engine, r, snapshot.KeepExpired)
		must(t, err)
		c := copied.Dial()
		c.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
		w := copied.Engine.NewWorker()
		w.Do(spec.Exclusive, data.Install)
		w.Close()
		c.Expect("DBSIZE", fmt.Sprint(size))
		got, err := differential.ReadDataset(copied.Addr())
		if err = errors.Join(err, got.Compare(want)); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func TestAbandonedSnapshotLeavesTheNextWhole(t *testing.T) {
	n := nodetest.Start(t)
	n.Dial().Expect("DEBUG POPULATE 5000", "OK")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var file bytes.Buffer
	for _, ctx := range []context.Context{ctx, t.Context()} {
		s, err := snapshot.Take(ctx, n.Engine, func(snapshot.Aux) { cancel() })
		must(t, err)
		err = s.WriteRDB(ctx, &file)
		s.Close()
		if !errors.Is(err, ctx.Err()) {
			t.Fatalf("got %v, want %v", err, ctx.Err())
		}
	}
	r, err := rdb.NewReader(&file)
	must(t, err)
	if keys, err := snapshot.Verify(n.Engine.Types, r, func(what string) { t.Errorf("skipped %s", what) }); keys != 5000 || err != nil {
		t.Fatalf("%d keys, %v", keys, err)
	}
}
