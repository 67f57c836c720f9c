// Package seeds turns the names in cluster-seeds into bus addresses, and has
// gossip try them for as long as it misses peers.
package seeds

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

const (
	firstPause = 100 * time.Millisecond
	lastPause  = time.Second
	// patience limits the lookup of a name, and the question to a seed.
	patience = 5 * time.Second
	// maxAttempts limits the lookups and questions under way. The rest wait for
	// a later round.
	maxAttempts = 2048
	// maxComplaints limits the failures that are remembered so as to log them once.
	maxComplaints = 4096
)

// Agent is the part of gossip.Agent that uses seeds.
type Agent interface {
	NeedsSeeds() (present []netip.AddrPort, needed bool)
	Seek(bus netip.AddrPort) error
}

// Options connect Run to its node. The functions are called concurrently.
type Options struct {
	Agent  Agent
	Config func() *config.Config
	// Resolve returns all the addresses of a host.
	Resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	// Dial connects to the client port of another node.
	Dial func(ctx context.Context, addr string) (net.Conn, error)
	Log  *slog.Logger
}

// finder tries each name and address on a goroutine of its own, so that one
// that hangs holds up no other.
type finder struct {
	Options
	attempts sync.WaitGroup

	mu         sync.Mutex
	underWay   map[string]bool
	complaints map[string]bool
}

// Run tries the seeds whenever peers are missing, until ctx ends.
func Run(ctx context.Context, options Options) {
	f := &finder{Options: options, underWay: map[string]bool{}, complaints: map[string]bool{}}
	defer f.attempts.Wait()
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		if seeds := f.Config().ClusterSeeds; len(seeds) > 0 {
			f.round(ctx, seeds)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}

func (f *finder) round(ctx context.Context, seeds []config.HostPort) {
	present, needed := f.Agent.NeedsSeeds()
	if !needed {
		return
	}
	for _, seed := range seeds {
		f.attempt(ctx, "resolve "+seed.String(), func(limited context.Context) error {
			ips, err := f.Resolve(limited, seed.Host)
			for _, ip := range ips {
				addr := netip.AddrPortFrom(ip.Unmap(), uint16(seed.Port))
				if !slices.Contains(present, addr) {
					f.attempt(ctx, "reach "+addr.String(), func(limited context.Context) error { return f.seek(limited, addr) })
				}
			}
			return err
		})
	}
}

// attempt starts a task unless it is under way, and logs the first failure of a series.
func (f *finder) attempt(ctx context.Context, task string, work func(context.Context) error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.underWay[task] || len(f.underWay) >= maxAttempts {
		return
	}
	f.underWay[task] = true
	f.attempts.Go(func() {
		limited, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		err := work(limited)

		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.underWay, task)
		switch {
		case err == nil:
			delete(f.complaints, task)
		case !f.complaints[task] && ctx.Err() == nil:
			if len(f.complaints) >= maxComplaints {
				clear(f.complaints)
			}
			f.complaints[task] = true
			f.Log.Info("a seed is of no use yet; trying again while peers are missing", "task", task, "error", err)
		}
	})
}
