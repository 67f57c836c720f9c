//go:build chaos

package chaos

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

var longPartition = flag.Duration("long-partition", 2*time.Minute, "how long the long partition lasts")

// lease returns how long a primary that is cut off may go on acknowledging writes.
func lease(t *testing.T, n *testbed.Node) time.Duration {
	t.Helper()
	const name = "cluster-node-timeout"
	var timeout int
	testproc.Eventually(t, func() error {
		values, err := n.Client.ConfigGet(t.Context(), name).Result()
		if err == nil {
			timeout, err = strconv.Atoi(values[name])
		}
		return err
	})
	return time.Duration(timeout) * time.Millisecond * 9 / 10
}

// cutOff runs a fault that separates a primary from the majority, and returns
// once it refuses clients and another node has its slots.
func (l *ledger) cutOff(primary *testbed.Node, fault func()) excuse {
	l.t.Helper()
	grace, from := lease(l.t, primary), l.replicated()
	fault()
	to := time.Now().Add(grace)
	l.cluster.Await(fmt.Sprint(primary, " refuses clients"), func(ctx context.Context) error {
		for _, a := range l.accounts {
			err := primary.Client.LLen(ctx, a.key).Err()
			if !redis.HasErrorPrefix(err, "CLUSTERDOWN") && !redis.HasErrorPrefix(err, "MOVED") {
				return fmt.Errorf("reading %s: %w", a.key, cmp.Or(err, errors.New("it is served")))
			}
		}
		return nil
	})
	l.awaitProgress(primary)
	return excuse{primary, from, to}
}

// Every connection across the partition times out before it heals.
func partitionThatLastsMinutes(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	primary := shards[0].Primary
	var began time.Time
	loss := l.cutOff(primary, func() {
		c.Isolate(primary, shards[1].Replicas[0])
		began = time.Now()
	})
	c.Sleep(*longPartition - time.Since(began))
	l.awaitProgress(primary)
	c.Heal()
	l.close(loss)
}

func primaryInAMinority(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	primary := shards[0].Primary
	loss := l.cutOff(primary, func() { c.Isolate(primary, shards[1].Replicas[0]) })
	c.Heal()
	l.close(loss)
}

func oneWayPartitions(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	mute := shards[0].Primary
	first := l.cutOff(mute, func() { c.Block([]*testbed.Node{mute}, c.Except(mute)) })
	c.Heal()

	deaf := c.AwaitHealed()[1].Primary
	second := l.cutOff(deaf, func() { c.Block(c.Except(deaf), []*testbed.Node{deaf}) })
	c.Heal()
	l.close(first, second)
}

func packetLoss(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	c.Lose(20)
	c.Sleep(4 * lease(t, c.Nodes[0]))
	l.awaitProgress()
	for i, shard := range shards {
		if c.Dropped(shard.Primary) == 0 {
			t.Errorf("%s has lost no packet", shard.Primary)
		}
		if writer := l.accounts[i].latest().by; writer != shard.Primary {
			t.Errorf("%s has replaced %s", writer, shard.Primary)
		}
	}
	c.Heal()
	l.close()
}

func pausedPrimary(t *testing.T, c *testbed.Cluster) {
	shards, l := begin(t, c)
	primary := shards[0].Primary
	from := l.replicated()
	c.Pause(primary)
	loss := excuse{primary, from, time.Now()}

	// This write waits in the frozen node's socket, and is read before any news.
	var conn net.Conn
	testproc.Eventually(t, func() (err error) {
		conn, err = primary.Dial(t.Context())
		return err
	})
	defer conn.Close()
	l.awaitProgress(primary)
	if _, err := fmt.Fprintf(conn, "AUTH %s\r\nRPUSH %s stale\r\n", c.Password, l.accounts[0].key); err != nil {
		t.Fatal(err)
	}
	c.Unpause(primary)
	_ = conn.SetDeadline(time.Now().Add(time.Minute)) // a failure shows in the read
	replies := resp.NewReader(conn)
	login, loginErr := replies.Read()
	reply, err := replies.Read()
	if login.Text != "OK" || !strings.HasPrefix(reply.Text, "CLUSTERDOWN") && !strings.HasPrefix(reply.Text, "MOVED") {
		t.Errorf("the primary that woke up answered %v and %v: %v", login, reply, errors.Join(loginErr, err))
	}
	l.close(loss)
}
