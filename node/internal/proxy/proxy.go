package proxy

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/network/server"
)

// Proxy forwards the requests of a server's clients to a cluster.
type Proxy struct {
	engine   *engine.Engine
	config   *config.Config // no command of a proxy changes it
	server   *server.Server
	policies map[*engine.Spec]policy

	lanes     []*lane
	discovery *discovery
	counters  counters

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// New returns a proxy, whose workers srv is to be given. The engine supplies the
// command table, and answers the commands that concern only a connection.
func New(engine *engine.Engine, srv *server.Server, loops int) *Proxy {
	p := &Proxy{engine: engine, config: engine.Config.Get(), server: srv, policies: policiesFor(engine.Table)}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.discovery = newDiscovery(p)
	for loop := range loops {
		p.lanes = append(p.lanes, newLane(p, loop))
	}
	return p
}

// Start looks for the cluster, which need not be up yet. The server's loops run.
func (p *Proxy) Start() {
	p.running.Go(p.discovery.run)
	p.running.Go(p.maintain)
	if p.config.ProxyReadFrom == config.ReadFromNearestReplica {
		p.running.Go(p.surveyReplicas)
	}
}

// Stop ends the proxy's goroutines. The server is closed after it, and takes the links with it.
func (p *Proxy) Stop() {
	p.cancel()
	p.eachLane(func(*lane) {}) // whoever holds a lane now may still start a dial
	p.running.Wait()
}

// Ready returns why the proxy can serve no request, or nil.
func (p *Proxy) Ready() error {
	l := p.lanes[0]
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.fetch == 0 {
		return errors.New("asking the cluster for its slots")
	}
	return l.fetchFailure
}

// LoopWorker returns the worker of an event loop.
func (p *Proxy) LoopWorker(loop int) connection.Worker { return &worker{lane: p.lanes[loop]} }

func (p *Proxy) eachLane(work func(*lane)) {
	for _, l := range p.lanes {
		l.mu.Lock()
		work(l)
		l.mu.Unlock()
	}
}

func (p *Proxy) maintain() {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		select {
		case <-p.ctx.Done():
			return
		case <-ticker.C:
			p.eachLane((*lane).maintainLocked)
		}
	}
}
