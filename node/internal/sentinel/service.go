// Package sentinel makes a node a sentinel: it watches primaries and their
// replicas and, with other sentinels, replaces a primary that has failed.
//
// Package protocol decides, and package conf reads and writes the state. This
// one gives them a clock, connections, a file and scripts, and has the commands.
package sentinel

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

// Service is a running sentinel.
type Service struct {
	engine *engine.Engine
	// abort stops the node. It waits for the service, so it runs on its own goroutine.
	abort func(cause error)

	// ctx ends when the service stops, after which nothing is saved or sent.
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	// mu guards the rest, and is held in every method of host.
	mu      sync.Mutex
	machine *protocol.Machine
	links   map[protocol.LinkID]*link
	scripts []*script // running or waiting, oldest first
}

// New loads the state from the engine's settings, and makes sure that it can be
// saved: a sentinel that cannot remember a vote is of no use to the others.
func New(engine *engine.Engine, abort func(cause error)) (*Service, error) {
	cfg := engine.Config.Get()
	state, err := conf.Parse(cfg.SentinelLines)
	if err != nil {
		return nil, err
	}
	s := &Service{engine: engine, abort: abort, links: map[protocol.LinkID]*link{}}
	for _, primary := range state.Primaries {
		if err := errors.Join(s.checkScript(primary.NotificationScript), s.checkScript(primary.ReconfigScript)); err != nil {
			return nil, fmt.Errorf("%s: a script of %s: %w", cfg.File, primary.Name, err)
		}
	}
	if state.ID == "" {
		var id [conf.IDLength / 2]byte
		_, _ = rand.Read(id[:]) // it never fails
		state.ID = hex.EncodeToString(id[:])
	}
	if err := engine.Config.SaveSentinel(state.Lines()); err != nil {
		return nil, fmt.Errorf("a sentinel must be able to write its file %s: %w", cfg.File, err)
	}
	self := protocol.Self{Port: cfg.Port, Password: cfg.RequirePass}
	if cfg.TLSPort != 0 && (cfg.TLSReplication || cfg.Port == 0) {
		self.Port = cfg.TLSPort
	}
	engine.Log.Info("starting as a sentinel", "id", state.ID, "redis", "Sentinel ID is "+state.ID)
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.machine = protocol.New(host{s}, engine.Log, self, state)
	return s, nil
}

// Run watches until ctx ends, and returns when its connections and scripts have gone.
func (s *Service) Run(ctx context.Context) {
	ticker := time.NewTicker(protocol.TickPeriod)
	defer ticker.Stop()
	for ctx.Err() == nil {
		s.withLock(func() {
			s.machine.Tick()
			s.startScriptsLocked()
		})
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
	s.withLock(s.cancel)
	s.running.Wait()
}

// withLock runs work on the state, unless the service has stopped.
func (s *Service) withLock(work func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() == nil {
		work()
	}
}

// host is the service as the machine sees it.
type host struct{ *Service }

func (host) Now() (steady, wall time.Time) {
	now := time.Now()
	return now, now.Round(0)
}

func (h host) Save(state conf.State) error {
	if err := h.ctx.Err(); err != nil {
		return err
	}
	return h.engine.Config.SaveSentinel(state.Lines())
}

func (h host) Publish(event, details string) { h.engine.Broker.Publish([]byte(event), []byte(details)) }

func (h host) Crash(reason string) {
	h.cancel()
	go h.abort(errors.New("stopped by SENTINEL SIMULATE-FAILURE " + reason))
}

func (h host) Resolve(name string) {
	h.running.Go(func() {
		ip := resolve(h.ctx, name)
		h.withLock(func() { h.machine.Resolved(name, ip) })
	})
}

// resolve returns "" for a name without an address. It prefers IPv4, as Redis does.
func resolve(ctx context.Context, name string) string {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	ips, err := net.DefaultResolver.LookupIP(ctx, "ip", name)
	if err != nil {
		return ""
	}
	for _, ip := range ips {
		if ip.To4() != nil {
			return ip.String()
		}
	}
	return ips[0].String()
}
