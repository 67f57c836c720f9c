//go:build chaos

package chaos

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/testbed"
	"github.com/slotd/slotd/slots"
)

const ballastKeys, ballastBytes = 100, 40 << 10

func reshardDuringAPartition(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	source, heir, target := shards[0].Primary, shards[0].Replicas[0], shards[1].Primary
	key := l.accounts[0].key
	slot := slots.ForKey([]byte(key))
	ballast := func(i int) (string, string) {
		return fmt.Sprintf("{%s}%d", key, i), strings.Repeat(fmt.Sprintf("%04d", i), ballastBytes/4)
	}
	for i := range ballastKeys {
		name, value := ballast(i)
		ask(t, source, "SET", name, value)
	}
	order := []any{"CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", int(slot), int(slot), "NODE", ask(t, target, "CLUSTER", "MYID")}

	// The source is cut off with some of the keys sent.
	loss := l.cutOff(source, func() {
		c.Throttle(source, target, 100)
		ask(t, source, order...)
		c.Await("keys are arriving", func(ctx context.Context) error {
			if keys, err := target.Client.ClusterCountKeysInSlot(ctx, int(slot)).Result(); keys == 0 {
				return errors.Join(errors.New("the target has no key"), err)
			}
			return nil
		})
		c.Isolate(source)
	})
	if owner := l.accounts[0].latest().by; owner != heir {
		t.Fatalf("the slot went to %s, though its move was cut short", owner)
	}

	// The majority moves the slot, and the old source knows nothing of it.
	ask(t, heir, order...)
	l.awaitProgress(source, heir)
	c.Heal()
	c.AwaitHealed()
	for i := range ballastKeys {
		if name, value := ballast(i); ask(t, target, "GET", name) != value {
			t.Errorf("%s has changed", name)
		}
	}

	// Nothing is left to fix, so the tool can go on.
	if output, err := c.Tool("reshard", heir.Addr(), "--yes", "--to", heir.Addr(), "--range", fmt.Sprint(int(slot))); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	l.close(loss)
	if owner := l.accounts[0].latest().by; owner != heir {
		t.Errorf("the slot has stayed on %s", owner)
	}
}

// The steps are those of helm upgrade.
func scaleInAndOut(t *testing.T, c *testbed.Cluster) {
	before, l := begin(t, c)
	staying := c.Nodes[:len(c.Nodes)-len(before[0].Nodes())]
	leaving := c.Except(staying...)
	c.Stop(before[0].Replicas[0])
	if err := c.BeginUpgrade(len(before) - 1); err == nil || !strings.Contains(err.Error(), "the check Job") {
		t.Fatalf("an upgrade of a degraded cluster gives %v", err)
	}
	c.Start(before[0].Replicas[0])
	c.AwaitHealed()
	if err := c.BeginUpgrade(len(before) - 1); err != nil {
		t.Fatal(err)
	}
	l.awaitProgress(leaving...)
	for _, n := range leaving {
		if info := ask(t, n, "CLUSTER", "INFO"); !strings.Contains(info, "cluster_known_nodes:1\r") {
			t.Errorf("its seeds have brought %s back: %s", n, info)
		}
	}
	c.Stop(leaving...)
	for _, n := range leaving {
		c.Wipe(n)
	}
	l.awaitProgress()

	c.Move(leaving...)
	if err := c.BeginUpgrade(len(before)); err != nil {
		t.Fatal(err)
	}
	c.Start(leaving...)
	c.Apply()
	l.close()
	if after := c.AwaitHealed(); len(after) != len(before) {
		t.Errorf("there are %d shards, and there were %d", len(after), len(before))
	}
}
