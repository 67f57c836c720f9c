package slotdtest_test

import (
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/slotdtest"
)

func TestASessionExpires(t *testing.T) {
	server := slotdtest.Start(t)
	client := redis.NewClient(&redis.Options{Addr: server.Addr()})
	defer client.Close()

	client.Set(t.Context(), "session", "alive", time.Hour)
	server.FastForward(61 * time.Minute)
	if left, err := client.DBSize(t.Context()).Result(); err != nil || left != 0 {
		t.Errorf("got %d keys, %v", left, err)
	}
}

func TestACounterOutlivesAFailoverAndAMove(t *testing.T) {
	cluster := slotdtest.StartCluster(t, slotdtest.Shape{Primaries: 3, Replicas: 1})
	client := redis.NewClient(&redis.Options{Addr: cluster.ProxyAddr()})
	defer client.Close()

	client.Incr(t.Context(), "visits")
	cluster.KillPrimary("visits")
	client.Incr(t.Context(), "visits")
	cluster.MoveSlot("visits")
	if visits, err := client.Incr(t.Context(), "visits").Result(); err != nil || visits != 3 {
		t.Errorf("got %d visits, %v", visits, err)
	}
}
