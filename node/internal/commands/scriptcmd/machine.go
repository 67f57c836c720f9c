package scriptcmd

import (
	"context"
	"log/slog"
	"sync"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/script"
)

// maxIdleVMs is how many VMs are kept for reuse. More exist only while as many scripts run.
const maxIdleVMs = 64

// machine joins a VM to the engine, as its script.Host.
type machine struct {
	engine.Script
	engine  *engine.Engine
	vm      *script.VM
	catalog *catalog // the one that the VM's libraries are from
}

type machinePool struct {
	mu   sync.Mutex
	idle []*machine
}

// machine returns the one that was used last, whose memory is the likeliest to be in a cache.
func (s *service) machine() *machine {
	pool := &s.machines
	pool.mu.Lock()
	if n := len(pool.idle); n > 0 {
		last := pool.idle[n-1]
		pool.idle = pool.idle[:n-1]
		pool.mu.Unlock()
		return last
	}
	pool.mu.Unlock()
	return &machine{engine: s.engine, vm: script.NewVM()}
}

func (p *machinePool) put(m *machine) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) < maxIdleVMs {
		p.idle = append(p.idle, m)
	}
}

// call runs a function in its library's own VM, if it has one.
func (m *machine) call(function *script.Function, current *catalog, r script.Request) ([]byte, error) {
	if home := function.Library.Home; home != nil {
		return home.Call(m, function, r)
	}
	if m.catalog != current {
		m.catalog = current
		m.vm.Retain(current.libraries)
	}
	return m.vm.Call(m, function, r)
}

func (m *machine) Permits(args [][]byte) (bool, error) {
	allowed, spec := m.Check(args)
	switch {
	case spec == nil:
		return false, engine.Error("ERR Invalid command passed to redis.acl_check_cmd()")
	case !spec.Accepts(len(args)):
		return false, engine.Error("ERR Wrong number of args for redis.acl_check_cmd()")
	}
	return allowed, nil
}

func (m *machine) MemoryLimit() int64 { return m.engine.Config.Get().ScriptMemoryLimit }

func (m *machine) Log(level int, message string) {
	levels := [...]slog.Level{slog.LevelDebug, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn}
	m.engine.Log.Log(context.Background(), levels[level], "a script says", "message", message)
}
