package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/analyze"
	"github.com/slotd/slotd/clustertool/internal/watch"
	"github.com/slotd/slotd/internal/testproc"
)

// startConfigured starts nodes that each have a config file.
func startConfigured(t *testing.T, program string, count int, config string) (nodes []*testproc.Server, addrs []string) {
	for range count {
		node := testproc.New(t, program)
		node.Command = append(node.Command, writeFile(t, "cluster-enabled yes\nappendonly yes\nrepl-diskless-sync-delay 0\n"+config))
		node.Start()
		nodes, addrs = append(nodes, node), append(addrs, node.Addr())
	}
	return nodes, addrs
}

// supervise restarts a node when the command that it returns asks for that.
func supervise(t *testing.T, nodes []*testproc.Server) (command string) {
	dir, done := t.TempDir(), make(chan struct{})
	t.Cleanup(func() { <-done })
	go func() {
		defer close(done)
		for ; t.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			for _, node := range nodes {
				if os.Remove(filepath.Join(dir, node.Addr())) != nil {
					continue
				}
				node.Signal(syscall.SIGTERM)
				if _, err := node.AwaitExit(); err != nil {
					t.Error(err)
				} else if err := node.Launch(); err != nil {
					t.Error(err)
				}
			}
		}
	}()
	return "touch " + shellWord(dir) + "/{host}:{port}"
}

func decode[T any](t *testing.T, args ...string) (result T) {
	t.Helper()
	var stdout, stderr strings.Builder
	if code := Run(t.Context(), args, strings.NewReader(""), &stdout, &stderr); code != 0 {
		t.Fatalf("%q: exit code %d: %s", args, code, stderr.String())
	} else if err := json.Unmarshal([]byte(stdout.String()), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

// countUp increments a key until stop is called, which returns the highest reply.
func countUp(t *testing.T, options *redis.ClusterOptions, key string) (stop func() int64) {
	client, done := redis.NewClusterClient(options), make(chan struct{})
	ctx, cancel := context.WithCancel(t.Context())
	var highest atomic.Int64
	go func() {
		defer close(done)
		defer client.Close()
		for ; ctx.Err() == nil; time.Sleep(2 * time.Millisecond) {
			if n, err := client.Incr(ctx, key).Result(); err == nil && n <= highest.Swap(n) {
				t.Errorf("the count went back to %d", n)
			}
		}
	}()
	t.Cleanup(func() { <-done })
	return func() int64 {
		cancel()
		<-done
		return highest.Load()
	}
}

func TestOneUserRunsAClusterWhoseDefaultUserIsOff(t *testing.T) {
	t.Parallel()
	nodes, addrs := startConfigured(t, testproc.Built(t, "slotd"), 3, "")
	const users = "users:\n  default: off\n  shop: {rules: ~shop:* +@all -@dangerous, password: shop-secret}\n  admin:\n    rules: ~* &* +@all\n"
	describe := func(count int, bus, more string) string {
		return writeFile(t, fmt.Sprintf("replicas: %d\nnodes: [%s]\nsettings:\n  maxmemory: 64mb\n  cluster-secret: {file: %s}\n%s%s",
			count-1, strings.Join(addrs[:count], ", "), writeFile(t, bus+"\n"), users, more))
	}
	as := func(password string) func(args ...string) outcome {
		login := []string{"--user", "admin", "--pass-file", writeFile(t, password)}
		return func(args ...string) outcome { return run(t, slices.Concat(login, args)...) }
	}
	admin, file := as("old-secret"), describe(2, "bus-secret-1", "    password: old-secret")
	admin("apply", "-f", file, "--dry-run").expect(0, "setting maxmemory: 0 -> 64mb, on all 2 nodes", "user admin: created as on ~* &* +@all, gains 1 password").lacks("-secret-1")
	run(t, "call", addrs[0], "ACL", "USERS").expect(0, "1) default\n").lacks("2)")
	admin("apply", "-f", file, "--yes").expect(0, "Done").lacks("old-secret")
	admin("apply", "-f", file).expect(0, "Nothing to do")
	run(t, "check", addrs[0]).expect(exitFailure, "NOAUTH")

	// A new node, a new bus secret and a new password all come at once, under writes.
	stop := countUp(t, &redis.ClusterOptions{Addrs: addrs[:2], Username: "shop", Password: "shop-secret"}, "shop:count")
	admin("call", addrs[0], "ACL", "SETUSER", "stray").expect(0)
	file = describe(3, "bus-secret-2", "    password: new-secret")
	admin("apply", "-f", file, "--yes").expect(0, "Accept the new bus secret beside the old on 2 nodes", "user stray: deleted, on "+addrs[0], "loses 1 password")
	admin("check", addrs[0]).expect(exitFailure, "refuses the login")
	admin = as("new-secret")

	admin("restart", addrs[0], "--exec", "false {id}", "--yes").expect(exitPartial, "the command failed", "--only")
	admin("restart", addrs[0], "--exec", supervise(t, nodes), "--yes").expect(0, "[3/3] Restart "+addrs[0], "handing over to")
	admin("call", addrs[0], "--all", "CONFIG", "GET", "cluster-secret*").expect(0, "3 nodes: ", "2) bus-secret-2\n  3) cluster-secret-alternate\n  4) \"\"")
	admin("call", "--all", addrs[0], "ACL", "USERS").expect(0, "3 nodes: ", "3) shop").lacks("stray")
	admin("apply", "-f", file).expect(0, "Nothing to do")

	model := decode[watch.Model](t, "top", "redis://admin:new-secret@"+addrs[0], "--json")
	if len(model.HotKeys) == 0 || model.HotKeys[0].Key != "shop:count" || len(model.Clients) == 0 || model.Clients[0].User != "shop" ||
		len(model.Events) == 0 || !strings.Contains(model.Events[0].Text, "took over shard A") || model.Totals.MaxMemoryBytes != 64<<20 {
		t.Errorf("top shows %+v", model)
	}
	acknowledged := stop()
	if got := admin("call", addrs[0], "DECRBY", "shop:count", fmt.Sprint(acknowledged)).expect(0).output; acknowledged == 0 || strings.HasPrefix(got, "-") {
		t.Errorf("%d increments were acknowledged, and the count differs by %s", acknowledged, got)
	}
	admin("backup", addrs[0], filepath.Join(t.TempDir(), "backup")).expect(0)
	admin("analyze", addrs[0]).expect(0, "shop:*", "Total: 1 key").lacks("note")
	admin("call", addrs[0], "--replicas", "DEL", "shop:count").expect(exitFailure, "2 nodes: ", "(error) MOVED", "failed on 2 of 2 nodes")
}

// settingsAndUsers holds on any server that has CONFIG and ACL.
func settingsAndUsers(t *testing.T, program string) {
	nodes, addrs := startConfigured(t, program, 1, "aclfile "+writeFile(t, "")+"\n")
	apply := func(text string, flags ...string) outcome {
		return run(t, append([]string{"apply", "--yes", "-f", writeFile(t, "nodes: ["+addrs[0]+"]\n"+text)}, flags...)...)
	}
	const settings = "settings:\n  MaxMemory: 1GB\n  maxmemory-policy: AllKeys-LRU\n  notify-keyspace-events: KEA\n  rdbcompression: false\n" +
		"  client-output-buffer-limit: [replica 1mb 1mb 9]\n  cluster-enabled: yes\nusers:\n- {name: app, rules: '%R~a:* +GET (~b +set)', passwords: [one, two]}\n"
	for text, want := range map[string]string{
		"settings: {timeout: 5, maxmemory: much}": "line 2: maxmemory: argument must be",
		"settings: {timeout: 5, max-memory: 1}":   "there is no setting max-memory",
		"settings: {cluster-enabled: no}":         "can be set only at the start",
		"users: {app: 'nopass +nonsense'}":        "user app",
		"users: {default: off}":                   "lock clustertool out",
	} {
		apply(text).expect(exitFailure, "no node was changed", want)
	}
	run(t, "call", addrs[0], "CONFIG", "GET", "timeout").expect(0, "2) 0")
	apply(settings).expect(0, "gains 2 passwords")
	apply(settings).expect(0, "Nothing to do")

	// A value that was set by hand is right already, and must be saved all the same.
	run(t, "call", addrs[0], "CONFIG", "SET", "timeout", "500").expect(0)
	apply("settings: {timeout: 500}").expect(0, "Nothing to do")
	nodes[0].Kill()
	nodes[0].Start()
	apply(settings).expect(0, "Nothing to do")
	run(t, "call", addrs[0], "--primaries", "CONFIG", "GET", "timeout").expect(0, "2) 500")
	eventually(t, exitFailure, "--allow-downtime", "restart", addrs[0], "--yes", "--exec", "echo {id}") // Redis is down for a moment

	_, bare := startNodes(t, program, loopback)
	both := []string{"apply", "--yes", "-f", writeFile(t, fmt.Sprintf("replicas: 1\nnodes: [%s, %s]\nsettings: {timeout: 500}", addrs[0], bare[0]))}
	run(t, both...).expect(exitFailure, "on "+bare[0]+": there is no config file")
	run(t, append(both, "--no-save")...).expect(0, "timeout: 0 -> 500, on "+bare[0])
}

func TestApplyWaitsForNodesAndShrinksOnlyIfItMust(t *testing.T) {
	t.Parallel()
	nodes, addrs := startNodes(t, testproc.Built(t, "slotd"), loopback, loopback)
	one, two := writeFile(t, "replicas: 0\nnodes: ["+addrs[0]+"]"), writeFile(t, "replicas: 1\nnodes: ["+strings.Join(addrs, ", ")+"]")
	nodes[1].Kill()
	run(t, "apply", "--yes", "-f", two, "--wait", "1ms").expect(exitFailure, "is unreachable")
	done := make(chan outcome)
	go func() { done <- run(t, "apply", "--yes", "-f", two, "--wait", "1m") }()
	nodes[1].Start()
	(<-done).expect(0, "Done")
	run(t, "check", addrs[0], "--replicas", "1").expect(0)
	run(t, "check", addrs[0], "--replicas", "2").expect(exitFailure, "has 1 replica in step, and should have 2")
	run(t, "restart", addrs[0], "--yes", "--only", addrs[1], "--exec", "echo {id}", "--timeout", "1s").expect(exitPartial, "still the same process")

	nodes[1].Kill()
	run(t, "restart", addrs[0], "--yes", "--exec", "echo {id}").expect(exitFailure, "no node was changed", "is unreachable")
	run(t, "call", addrs[0], "--all", "PING").expect(exitFailure, "1 node: "+addrs[0]+"\n  PONG", addrs[1]+" is unreachable")
	run(t, "apply", "--yes", "-f", two, "--if-shrinking").expect(0, "no member has to leave")
	run(t, "apply", "--yes", "-f", one, "--if-shrinking").expect(0, "Remove "+addrs[1])
}

func TestStatusFitsEightyColumnsWhileItWatches(t *testing.T) {
	t.Parallel()
	addrs := formCluster(t, 2, "1", "--cluster-durability", "quorum")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var output strings.Builder
	Run(ctx, []string{"status", "--watch", addrs[0]}, nil, writerFunc(func(p []byte) (int, error) {
		if strings.Contains(string(p), "OK: ") {
			cancel()
		}
		return output.Write(p)
	}), &output)
	for line := range strings.Lines(output.String()) {
		if len(line) > 81 {
			t.Errorf("too wide: %s", line)
		}
	}
	outcome{t: t, output: output.String()}.expect(0, addrs[1], "replica", "quorum", "warning: ")
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestAnalyzeEstimatesABackupAsTheNodeCounts(t *testing.T) {
	t.Parallel()
	addr, dir := formCluster(t, 1, "0")[0], filepath.Join(t.TempDir(), "backup")
	pipe := connect(t, addr).Pipeline()
	for _, size := range []int{20, 700, 5000} {
		for i := range size {
			text, ctx := fmt.Sprint("element-", i*7919), t.Context()
			pipe.Append(ctx, fmt.Sprint("string", size, ":1"), text)
			pipe.RPush(ctx, fmt.Sprint("list", size, ":1"), text)
			pipe.SAdd(ctx, fmt.Sprint("set", size, ":1"), text)
			pipe.HSet(ctx, fmt.Sprint("hash", size, ":1"), text, text)
			pipe.ZAdd(ctx, fmt.Sprint("zset", size, ":1"), redis.Z{Score: float64(i), Member: text})
			pipe.XAdd(ctx, &redis.XAddArgs{Stream: fmt.Sprint("stream", size, ":1"), Values: []string{"field", text}})
		}
	}
	pipe.Expire(t.Context(), "set20:1", time.Hour)
	pipe.BFAdd(t.Context(), "filter:1", "item")
	if _, err := pipe.Exec(t.Context()); err != nil {
		t.Fatal(err)
	}
	run(t, "backup", addr, dir).expect(0)
	live := decode[analyze.Report](t, "analyze", addr, "--json", "--top", "99")
	for _, source := range []string{dir, "--from=" + filepath.Join(dir, "manifest.json"), filepath.Join(dir, "shard-1.rdb")} {
		stored := decode[analyze.Report](t, "analyze", source, "--json", "--top", "99")
		for _, key := range live.Biggest {
			if !slices.ContainsFunc(stored.Biggest, func(k analyze.BigKey) bool {
				return k.Key == key.Key && k.Type == key.Type && k.Expires == key.Expires && max(k.Bytes-key.Bytes, key.Bytes-k.Bytes) < key.Bytes/3+256
			}) {
				t.Errorf("%s has nothing like %v in %v", source, key, stored.Biggest)
			}
		}
		if stored.Total.Keys != 19 || live.Total.Keys != 19 {
			t.Errorf("%s has %d keys, and the node %d", source, stored.Total.Keys, live.Total.Keys)
		}
	}
	run(t, "analyze", dir+"-absent").expect(exitUsage, "no such backup")
	if err := os.Truncate(filepath.Join(dir, "shard-1.rdb"), 5000); err != nil {
		t.Fatal(err)
	}
	run(t, "analyze", dir).expect(exitFailure, "shard-1.rdb").lacks("Total")
}

func TestAnalyzeReadsEveryDatabase(t *testing.T) {
	t.Parallel()
	addr := testproc.Slotd(t).Addr()
	run(t, "call", addr, "SET", "page:1\x1b[2J", strings.Repeat("x", 5000), "EX", "1000").expect(0)
	run(t, "call", "redis://"+addr+"/3", "HSET", "user:1", "name", "a").expect(0)
	run(t, "call", "redis://"+addr+"/3", "HSET", "user:2", "name", "b").expect(0)
	bytes := strings.TrimSpace(run(t, "call", "redis://"+addr+"/3", "MEMORY", "USAGE", "user:1").expect(0).output)
	run(t, "analyze", addr).expect(0, `"page:1\x1b[2J"  string`, "DATABASE", "Total: 3 keys", "Without an expiry: 2 keys")
	run(t, "analyze", addr, "--json").expect(0, `{"name":"user:*","keys":2,`, `"database":3,"type":"hash","bytes":`+bytes+`,"expires":false`)
}
