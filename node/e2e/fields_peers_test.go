//go:build peers

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

func needRedis74(t *testing.T, server *testproc.Server) {
	if err := connect(t, server).HTTL(t.Context(), "k", "f").Err(); redis.HasErrorPrefix(err, "unknown command") {
		t.Skip("the redis-server on the PATH is older than 7.4")
	}
}

// busyRedisCluster has every type, expiring fields, a user and a function.
func busyRedisCluster(t *testing.T) cluster {
	nodes := make(cluster, 3)
	for i := range nodes {
		nodes[i] = testproc.New(t, testproc.Peer(t, "redis-server"), "--cluster-enabled", "yes", "--enable-debug-command", "yes",
			"--repl-diskless-sync-delay", "0", "--aclfile", "users.acl")
		if err := os.WriteFile(filepath.Join(nodes[i].Dir, "users.acl"), []byte("user app on >secret ~* +@read +fcall (~x +set)\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		nodes[i].Start()
		needRedis74(t, nodes[i])
		result(t, connect(t, nodes[i]).FunctionLoad(t.Context(), "#!lua name=lib\nredis.register_function('answer', function() return 42 end)"))
	}
	nodes.create(t, 0)
	client := nodes.client(t)
	for n := range 200 {
		writeEveryType(t, client, n)
	}
	testproc.Eventually(t, func() error {
		if fields := result(t, client.HLen(t.Context(), "renewed")); fields != 2 {
			return fmt.Errorf("%d fields are left", fields)
		}
		return nil
	})
	return nodes
}

// contents describes every key, with the times of its fields.
func (c cluster) contents(t *testing.T) string {
	ctx, all := t.Context(), map[string]string{}
	for _, node := range c {
		client := connect(t, node)
		for _, key := range result(t, client.Keys(ctx, "*")) {
			all[key] = fmt.Sprint(result(t, client.Do(ctx, "DEBUG", "DIGEST-VALUE", key)), result(t, client.Do(ctx, "PEXPIRETIME", key)))
			fields, _ := client.HKeys(ctx, key).Result() // other types have none
			for _, field := range fields {
				all[key+" "+field] = fmt.Sprint(result(t, client.HPExpireTime(ctx, key, field)))
			}
		}
	}
	return fmt.Sprint(all)
}

func (c cluster) expectEverything(t *testing.T, want string) {
	t.Helper()
	if got := c.contents(t); got != want || !strings.Contains(want, "4102444800199") {
		t.Errorf("got  %.3000s\nwant %.3000s", got, want)
	}
	for _, node := range c {
		w := dial(t, node)
		w.expect("AUTH app secret", "OK")
		if got := w.do("FCALL answer 0").String(); got != "42" {
			t.Errorf("the function answers %s", got)
		}
	}
}

func TestRedis74MovesInByImportAndBack(t *testing.T) {
	t.Parallel()
	source := busyRedisCluster(t)
	want := source.contents(t)
	for _, method := range []string{"--scan=false", "--scan"} {
		ours, back := startCluster(t, 2, 0, "--enable-debug-command", "yes"), cluster{startRedis(t, "--cluster-enabled", "yes")}
		back.create(t, 0)
		for _, step := range [][2]cluster{{source, ours}, {ours, back}} {
			mustRun(t, clustertool(t, "import", step[1][0].Addr(), "--from", step[0][0].Addr(), "--yes", "--cut-over", method))
			step[1].expectEverything(t, want)
		}
	}
}

func TestRedis74MovesInByFilesAndBack(t *testing.T) {
	t.Parallel()
	nodes := busyRedisCluster(t)
	want := nodes.contents(t)
	for _, program := range []string{testproc.Built(t, "slotd"), testproc.Peer(t, "redis-server")} {
		for _, node := range nodes {
			result(t, connect(t, node).Save(t.Context()))
		}
		for _, node := range nodes {
			node.Kill()
		}
		for _, node := range nodes {
			node.Command = []string{program}
			node.Start()
		}
		nodes.awaitHealth(t)
		nodes.expectEverything(t, want)
	}
}

func TestRedis74MovesInByReplicationAndBack(t *testing.T) {
	t.Parallel()
	theirs := startRedis(t)
	needRedis74(t, theirs)
	ours := testproc.Slotd(t, "--enable-debug-command", "yes", "--repl-diskless-sync-delay", "0")
	n := 0
	for _, pair := range [][2]*testproc.Server{{theirs, ours}, {ours, theirs}} {
		ctx, primary := t.Context(), connect(t, pair[0])
		result(t, primary.ReplicaOf(ctx, "NO", "ONE"))
		result(t, connect(t, pair[1]).FlushAll(ctx)) // so that there is a snapshot both ways
		for end := n + 200; n < end; n++ {
			if writeEveryType(t, primary, n); n == end-100 {
				result(t, connect(t, pair[1]).ReplicaOf(ctx, "127.0.0.1", strconv.Itoa(pair[0].Port)))
				awaitPhrase(t, pair[1], "INFO replication", "master_link_status:up")
			}
		}
		testproc.Eventually(t, func() error {
			if got, want := (cluster{pair[1]}).contents(t), (cluster{pair[0]}).contents(t); got != want {
				return fmt.Errorf("got  %.3000s\nwant %.3000s", got, want)
			}
			return nil
		})
	}
}
