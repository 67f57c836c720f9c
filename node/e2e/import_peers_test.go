//go:build peers

package e2e

import (
	"bufio"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

// importUnderWrites calls write before, throughout and after the copying of the
// snapshots, cuts over, and compares the digests of all the data on each side.
func importUnderWrites(t *testing.T, sources cluster, write func(n int)) {
	targets := startCluster(t, 2, 0, "--enable-debug-command", "yes")
	n := 0
	for ; n < 400; n++ {
		write(n)
	}
	result(t, connect(t, sources[0]).FunctionLoad(t.Context(), "#!lua name=lib\nredis.register_function('answer', function() return 42 end)"))
	tool := clustertool(t, "import", targets[0].Addr(), "--from", sources[0].Addr(), "--yes")
	input, _ := tool.StdinPipe()
	output, _ := tool.StdoutPipe()
	var complaints strings.Builder
	tool.Stderr = &complaints
	if err := tool.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tool.Process.Kill() })
	following := make(chan struct{})
	go func() {
		defer close(following)
		for lines := bufio.NewScanner(output); lines.Scan() && !strings.HasPrefix(lines.Text(), "Following"); {
		}
	}()
	for left := 200; left > 0; n++ {
		write(n)
		select {
		case <-following:
			left--
		case <-time.After(time.Millisecond):
		}
	}
	fmt.Fprintln(input)
	if err := tool.Wait(); err != nil {
		t.Fatalf("%v: %s", err, &complaints)
	}

	for _, node := range targets {
		if got := result(t, connect(t, node).FCall(t.Context(), "answer", nil)); got != int64(42) {
			t.Errorf("the imported function answers %v", got)
		}
	}
	digests := func(nodes cluster) map[string]string {
		all := map[string]string{}
		for _, node := range nodes {
			c := connect(t, node)
			for _, key := range result(t, c.Keys(t.Context(), "*")) {
				all[key] = fmt.Sprint(result(t, c.Do(t.Context(), "DEBUG", "DIGEST-VALUE", key)), result(t, c.Do(t.Context(), "PEXPIRETIME", key)))
			}
		}
		return all
	}
	if want, got := digests(sources), digests(targets); len(want) < 400 || fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("the %d imported keys are not the source's %d", len(got), len(want))
	}
}

func writeEveryType(t *testing.T, c redis.UniversalClient, n int) {
	ctx, text := t.Context(), strconv.Itoa(n)
	result(t, c.Set(ctx, "string:"+text, text, time.Hour))
	result(t, c.Del(ctx, "string:"+strconv.Itoa(n/10)+"0"))
	result(t, c.Incr(ctx, "counter:"+text))
	result(t, c.RPush(ctx, "list", text, text, text))
	result(t, c.HSet(ctx, "hash", text, n))
	// Redis before 7.4 refuses these.
	c.HPExpireAt(ctx, "hash", time.UnixMilli(4102444800000+int64(n)), text)
	c.HPersist(ctx, "hash", strconv.Itoa(n/3))
	result(t, c.HIncrBy(ctx, "hash", strconv.Itoa(n/2), 1))
	result(t, c.HSet(ctx, "renewed", "lasting", n, "renewed", n, text, n))
	c.HPExpire(ctx, "renewed", time.Millisecond, text)
	c.HExpire(ctx, "renewed", time.Hour, "renewed")
	result(t, c.SAdd(ctx, "set", text))
	result(t, c.ZIncrBy(ctx, "zset", 0.5, text))
	result(t, c.XAdd(ctx, &redis.XAddArgs{Stream: "stream", Values: []string{"n", text}}))
	result(t, c.XGroupCreate(ctx, "stream", "group"+text, "$"))
}

func startRedis(t *testing.T, args ...string) *testproc.Server {
	return testproc.Redis(t, append(args, "--enable-debug-command", "yes", "--repl-diskless-sync-delay", "0")...)
}

func TestImportOfARedisCluster(t *testing.T) {
	t.Parallel()
	sources := make(cluster, 3)
	for i := range sources {
		sources[i] = startRedis(t, "--cluster-enabled", "yes")
	}
	sources.create(t, 0)
	client := sources.client(t)
	importUnderWrites(t, sources, func(n int) { writeEveryType(t, client, n) })
}

func TestImportOfARedisWithWritesAcrossSlots(t *testing.T) {
	t.Parallel()
	source := startRedis(t)
	client := connect(t, source)
	importUnderWrites(t, cluster{source}, func(n int) {
		writeEveryType(t, client, n)
		result(t, client.MSet(t.Context(), "a", n, "b", n))
		result(t, client.Rename(t.Context(), "a", "c"))
		result(t, client.LMove(t.Context(), "list", "other", "RIGHT", "LEFT"))
		result(t, client.ZUnionStore(t.Context(), "1", &redis.ZStore{Keys: []string{"zset"}}))
	})
}

// Redis sends a renamed command under its new name.
func TestImportStopsAtACommandThatTheClusterLacks(t *testing.T) {
	t.Parallel()
	source := testproc.Redis(t, "--repl-diskless-sync-delay", "0", "--rename-command", "APPEND", "NOVEL")
	tool := clustertool(t, "import", startCluster(t, 1, 0)[0].Addr(), "--from", source.Addr(), "--yes")
	input, _ := tool.StdinPipe()
	output, _ := tool.StdoutPipe()
	var complaints strings.Builder
	tool.Stderr = &complaints
	if err := tool.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tool.Process.Kill() })
	for lines := bufio.NewScanner(output); lines.Scan() && !strings.HasPrefix(lines.Text(), "Following"); {
	}
	result(t, connect(t, source).Do(t.Context(), "NOVEL", "k", "v"))
	fmt.Fprintln(input)
	if err := tool.Wait(); err == nil || !strings.Contains(complaints.String(), "NOVEL") {
		t.Errorf("the import ends with %v: %s", err, &complaints)
	}
}
