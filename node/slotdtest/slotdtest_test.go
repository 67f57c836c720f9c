package slotdtest_test

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/slotdtest"
)

func TestEveryShapeFailsOverWithItsDataAndWritesNoFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	for _, shape := range []slotdtest.Shape{{Primaries: 1, Replicas: 1}, {Primaries: 1, Replicas: 2}, {Primaries: 2, Replicas: 1}} {
		for _, durability := range []string{"async", "quorum"}[:shape.Replicas] {
			t.Run(fmt.Sprint(shape, durability), func(t *testing.T) {
				cluster := slotdtest.StartCluster(t, shape, "requirepass secret", "appendonly yes", "cluster-durability "+durability)
				client := redis.NewClient(&redis.Options{Addr: cluster.ProxyAddr(), Password: "secret"})
				defer client.Close()
				ctx, before := t.Context(), cluster.PrimaryAddr("k")
				client.Set(ctx, "k", "v", time.Hour)
				cluster.FastForward(45 * time.Minute)
				cluster.KillPrimary("k")
				if left, err := client.TTL(ctx, "k").Result(); err != nil || left > 15*time.Minute || left < 14*time.Minute || cluster.PrimaryAddr("k") == before {
					t.Errorf("the key has %v left, %v", left, err)
				}
			})
		}
	}
	if files, err := os.ReadDir(dir); err != nil || len(files) > 0 {
		t.Errorf("found %v, %v", files, err)
	}
}

func TestTimeFieldsAndScriptsFollowTheClock(t *testing.T) {
	server, other := slotdtest.Start(t, "databases 2"), slotdtest.Start(t)
	ctx, client := t.Context(), redis.NewClient(&redis.Options{Addr: server.Addr(), DB: 1})
	defer client.Close()
	client.HSet(ctx, "h", "brief", 1, "lasting", 2)
	client.HExpire(ctx, "h", time.Hour, "brief")
	for i := range 300 { // more than one step of the sweep
		client.HSet(ctx, "emptied", i, 1)
		client.HExpire(ctx, "emptied", time.Hour, fmt.Sprint(i))
	}
	server.FastForward(48 * time.Hour)
	if keys, err := client.DBSize(ctx).Result(); err != nil || keys != 1 {
		t.Errorf("%d keys are left, %v", keys, err)
	}

	tomorrow := time.Now().Add(24 * time.Hour)
	if now := client.Time(ctx).Val(); now.Before(tomorrow) {
		t.Errorf("TIME is %v", now)
	}
	if now, err := client.Eval(ctx, "return tonumber(redis.call('TIME')[1])", nil).Int64(); err != nil || now < tomorrow.Unix() {
		t.Errorf("a script's time is %d, %v", now, err)
	}
	if fields := client.HKeys(ctx, "h").Val(); len(fields) != 1 {
		t.Errorf("the hash has %v", fields)
	}
	unmoved := redis.NewClient(&redis.Options{Addr: other.Addr()})
	defer unmoved.Close()
	if now := unmoved.Time(ctx).Val(); now.IsZero() || now.After(tomorrow) {
		t.Errorf("another server's time is %v", now)
	}
}

func BenchmarkStart(b *testing.B) {
	for b.Loop() {
		slotdtest.Start(b)
	}
}

func BenchmarkStartCluster(b *testing.B) {
	for _, shape := range []slotdtest.Shape{{Primaries: 3, Replicas: 1}, {Primaries: 1, Replicas: 2}} {
		b.Run(fmt.Sprint(shape), func(b *testing.B) {
			for b.Loop() {
				slotdtest.StartCluster(b, shape)
			}
		})
	}
}
