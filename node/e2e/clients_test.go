package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

func TestGoRedis(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 0)
	for _, protocol := range []int{2, 3} {
		name := fmt.Sprint("resp", protocol)
		t.Run(name, func(t *testing.T) {
			client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: nodes.addrs()[:1], Protocol: protocol})
			defer client.Close()
			keys := spreadKeys(name)
			writeKeys(t, client, keys)
			expectKeys(t, client, keys)
			nodes.expectSpread(t, name, len(keys))

			goRedisPipeline(t, client, keys)
			goRedisTransaction(t, client, "{"+name+"}")
			goRedisBlockingPop(t, client)
			goRedisPubSub(t, client, nodes)
		})
	}
}

func goRedisPipeline(t *testing.T, client *redis.ClusterClient, keys []string) {
	pipe := client.Pipeline()
	var lengths []*redis.IntCmd
	for _, key := range keys {
		lengths = append(lengths, pipe.Append(t.Context(), key, "!"))
	}
	if _, err := pipe.Exec(t.Context()); err != nil {
		t.Fatal(err)
	}
	for i, length := range lengths {
		if length.Val() != int64(len(keys[i])+1) {
			t.Error(length)
		}
	}
}

func goRedisTransaction(t *testing.T, client *redis.ClusterClient, tag string) {
	ctx := t.Context()
	err := client.Watch(ctx, func(tx *redis.Tx) error {
		_, err := tx.TxPipelined(ctx, func(pipe redis.Pipeliner) error {
			pipe.HSet(ctx, tag+"user", "name", "x")
			pipe.ZAdd(ctx, tag+"scores", redis.Z{Member: "x", Score: 1.5})
			return nil
		})
		return err
	}, tag+"user")
	if err != nil {
		t.Fatal(err)
	}
	user, scores := result(t, client.HGetAll(ctx, tag+"user")), result(t, client.ZRangeWithScores(ctx, tag+"scores", 0, -1))
	if user["name"] != "x" || !slices.Equal(scores, []redis.Z{{Member: "x", Score: 1.5}}) {
		t.Errorf("the transaction left %v and %v", user, scores)
	}
}

func goRedisBlockingPop(t *testing.T, client *redis.ClusterClient) {
	popped := make(chan *redis.StringSliceCmd)
	go func() { popped <- client.BLPop(t.Context(), time.Minute, "queue") }()
	result(t, client.RPush(t.Context(), "queue", "job"))
	if got := result(t, <-popped); !slices.Equal(got, []string{"queue", "job"}) {
		t.Errorf("BLPOP: %q", got)
	}
}

func goRedisPubSub(t *testing.T, client *redis.ClusterClient, nodes cluster) {
	ctx := t.Context()
	expect := func(sub *redis.PubSub, payload string) {
		t.Helper()
		got, err := sub.ReceiveTimeout(ctx, 20*time.Second)
		if message, ok := got.(*redis.Message); err != nil || ok != (payload != "") || ok && message.Payload != payload {
			t.Fatalf("got %v, %v; want %q", got, err, payload)
		}
	}
	const confirmation = ""

	sub := client.Subscribe(ctx, "news")
	defer sub.Close()
	expect(sub, confirmation)
	for _, node := range nodes {
		result(t, connect(t, node).Publish(ctx, "news", "from "+node.Addr()))
		expect(sub, "from "+node.Addr())
	}

	shardSub := client.SSubscribe(ctx, "orders")
	defer shardSub.Close()
	expect(shardSub, confirmation)
	result(t, client.SPublish(ctx, "orders", "one"))
	expect(shardSub, "one")
}

func TestNodesOnDifferentLoopbackAddressesShareAPort(t *testing.T) {
	t.Parallel()
	port := testproc.FreePort(t)
	var nodes cluster
	for _, host := range []string{"127.0.0.2", "127.0.0.3", "127.0.0.4"} {
		node := testproc.New(t, testproc.Built(t, "slotd"), "--cluster-enabled", "yes")
		node.Host, node.Port = host, port
		node.Start()
		nodes = append(nodes, node)
	}
	nodes.create(t, 0)

	for _, node := range nodes {
		var owners []string
		for _, r := range result(t, connect(t, node).ClusterSlots(t.Context())) {
			owners = append(owners, r.Nodes[0].Addr)
		}
		if !slices.Equal(owners, nodes.addrs()) {
			t.Errorf("%s sends clients to %q", node.Addr(), owners)
		}
	}
	keys := spreadKeys("key")
	writeKeys(t, nodes.client(t), keys)
	nodes.expectSpread(t, "key", len(keys))
}
