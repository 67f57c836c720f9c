package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

var backupFlags = []string{
	"--cluster-enabled", "yes", "--enable-debug-command", "yes", "--cluster-databases", "3", "--cluster-cross-slot", "yes", "--repl-backlog-size", "32mb",
}

// startShards returns the primaries, and then their replicas.
func startShards(t *testing.T, count int, replicas string, flags ...string) (nodes []*testproc.Server) {
	create := []string{"create", "--yes", "--replicas", replicas}
	for range count {
		nodes = append(nodes, testproc.Slotd(t, slices.Concat(backupFlags, flags)...))
		create = append(create, nodes[len(nodes)-1].Addr())
	}
	run(t, create...).expect(0)
	return nodes
}

// background is a command that runs until it is stopped.
type background struct {
	t      *testing.T
	cancel func()
	code   chan int

	mu     sync.Mutex
	output strings.Builder
}

func (b *background) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.output.Write(p)
}

func (b *background) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.output.String()
}

func launch(t *testing.T, args ...string) *background {
	ctx, cancel := context.WithCancel(t.Context())
	b := &background{t: t, cancel: cancel, code: make(chan int, 1)}
	go func() { b.code <- Run(ctx, args, strings.NewReader(""), b, b); close(b.code) }()
	t.Cleanup(func() {
		if <-b.code; t.Failed() {
			t.Logf("%q:\n%.6000s", args, b)
		}
	})
	return b
}

func (b *background) await(phrase string, times int) *background {
	b.t.Helper()
	testproc.Eventually(b.t, func() error {
		if ended := len(b.code) > 0; strings.Count(b.String(), phrase) >= times {
			return nil
		} else if ended {
			b.t.Fatalf("it has ended without %q", phrase)
		}
		return fmt.Errorf("no %q", phrase)
	})
	return b
}

func (b *background) stop() {
	b.t.Helper()
	if b.cancel(); <-b.code != 0 {
		b.t.Fatal("it has failed")
	}
}

func follow(t *testing.T, addr, folder string, flags ...string) *background {
	return launch(t, append([]string{"backup", addr, folder, "--follow"}, flags...)...).await("Saved a base", 1)
}

// moment returns a time after every write so far, and before any other.
func moment() string {
	time.Sleep(3 * time.Millisecond)
	defer time.Sleep(3 * time.Millisecond)
	return time.Now().Format(time.RFC3339Nano)
}

func verified(t *testing.T, folder string) (report verifyJSON) {
	output := run(t, "backup", "verify", folder, "--json").output
	if at := strings.Index(output, `{"ok"`); at >= 0 {
		_ = json.NewDecoder(strings.NewReader(output[at:])).Decode(&report)
	}
	return report
}

func awaitStored(t *testing.T, folder, until string) {
	t.Helper()
	wanted, _ := time.Parse(time.RFC3339, until)
	testproc.Eventually(t, func() error {
		report := verified(t, folder)
		if n := len(report.Spans); n > 0 {
			if reach, _ := time.Parse(time.RFC3339, report.Spans[n-1].To); reach.After(wanted) {
				return nil
			}
		}
		return fmt.Errorf("%s is not stored: %+v", until, report)
	})
}

// write runs commands, parted by semicolons, on whichever nodes have their keys. "N:" before one picks a database.
func write(t *testing.T, addr, script string) {
	t.Helper()
	for command := range strings.SplitSeq(script, ";") {
		words, url := strings.Fields(command), "redis://"+addr
		if db, picked := strings.CutSuffix(words[0], ":"); picked {
			words, url = words[1:], url+"/"+db
		}
		testproc.Eventually(t, func() error {
			got := run(t, append([]string{"call", url}, words...)...)
			if got.code != 0 && (strings.Contains(got.output, "ERR") || strings.Contains(got.output, "CROSSSLOT") || strings.Contains(got.output, "WRONGTYPE")) {
				t.Fatalf("%s: %s", command, got.output)
			}
			return got.check(0)
		})
	}
}

// stateOf describes every key of the running primaries.
func stateOf(t *testing.T, nodes ...*testproc.Server) map[string]string {
	t.Helper()
	state, ctx := map[string]string{}, t.Context()
	for _, node := range nodes {
		if !node.Running() || !strings.HasPrefix(sendAll(t, node.Addr(), "ROLE"), "[master") {
			continue
		}
		for db := range 3 {
			client := redis.NewClient(&redis.Options{Addr: node.Addr(), DB: db, Protocol: 2, PoolSize: 1})
			keys, err := client.Keys(ctx, "*").Result()
			pipe := client.Pipeline()
			for _, key := range keys {
				pipe.Do(ctx, "DEBUG", "DIGEST-VALUE", key)
				pipe.Do(ctx, "ASKING")
				pipe.Do(ctx, "PEXPIRETIME", key)
			}
			replies, pipeErr := pipe.Exec(ctx)
			if err := errors.Join(err, pipeErr); err != nil {
				t.Fatal(err)
			}
			for i, key := range keys {
				state[fmt.Sprint(db, " ", key)] = fmt.Sprint(replies[3*i].(*redis.Cmd).Val(), replies[3*i+2].(*redis.Cmd).Val())
			}
			client.Close()
		}
	}
	return state
}

func expectState(t *testing.T, when string, got, want map[string]string) {
	t.Helper()
	all := maps.Clone(got)
	maps.Copy(all, want)
	differences := 0
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if got[key] != want[key] && differences < 10 {
			differences++
			t.Errorf("%s: %q is %q, want %q", when, key, got[key], want[key])
		}
	}
}

// count increments keys in turn until the returned function is called, which gives the number of rounds.
func count(t *testing.T, addr string, keys ...string) (stop func() int64) {
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{addr}, MaxRedirects: 16})
	done, rounds := make(chan struct{}), make(chan int64, 1)
	go func() {
		defer client.Close()
		for n := int64(1); ; n++ {
			for _, key := range keys {
				if err := client.Set(context.WithoutCancel(t.Context()), key, n, 0).Err(); err != nil {
					t.Errorf("writing %s: %v", key, err)
				}
			}
			select {
			case <-done:
				rounds <- n
				return
			case <-time.After(time.Millisecond):
			}
		}
	}()
	stop = sync.OnceValue(func() int64 { close(done); return <-rounds })
	t.Cleanup(func() { stop() })
	return stop
}
