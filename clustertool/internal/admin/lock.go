package admin

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

const (
	lockName = "clustertool-lock"
	// lockTimeout gives a node time to notice that the last holder has gone.
	lockTimeout   = time.Second
	lockKeepAlive = 500 * time.Millisecond
)

// Lock keeps other runs of clustertool from changing the cluster until ctx ends.
//
// The lock is a named connection to each primary, so it stores nothing and goes
// with the process that holds it. A contender names its connection before it
// looks for another of that name, so of two at least one sees the other.
func (a Admin) Lock(ctx context.Context, addr string) error {
	survey, err := a.Survey(ctx, addr)
	if err != nil {
		return err
	}
	primaries := survey.Primaries(survey.View)
	slices.SortFunc(primaries, func(a, b *topology.Member) int { return strings.Compare(a.ID, b.ID) })
	a.Timeout = lockTimeout
	for _, primary := range primaries {
		var holder *redis.Client
		var last error
		err := a.Await(ctx, func() error {
			holder, last = a.tryLock(ctx, primary.Addr())
			return last
		})
		if err != nil {
			return last
		}
		if primary.Placeable {
			pinRole(ctx, holder) // before the survey that is planned from
		}
		go keepAlive(ctx, holder, primary.Placeable)
	}
	return nil
}

func (a Admin) tryLock(ctx context.Context, addr string) (*redis.Client, error) {
	client := a.connectAs(ctx, addr, lockName)
	clients, err := client.ClientList(ctx).Result()
	switch {
	case err != nil:
		err = explain(addr, err)
	case strings.Count(clients, " name="+lockName+" ") > 1:
		err = fmt.Errorf("another clustertool is at work on this cluster: CLIENT LIST on %s shows it as %s", addr, lockName)
	default:
		return client, nil
	}
	_ = client.Close()
	return nil, err
}

// keepAlive defeats an idle timeout, takes the lock again after a restart, and keeps the node in its role.
func keepAlive(ctx context.Context, client *redis.Client, placeable bool) {
	for {
		if placeable {
			pinRole(ctx, client)
		} else {
			client.Ping(ctx)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(lockKeepAlive):
		}
	}
}
