package scriptcmd

import "github.com/slotd/slotd/node/internal/status/info"

// memory is what scripts keep between runs, in bytes.
type memory struct {
	// scripts and libraries are text and code.
	scripts, libraries int64
	// sharedVMs run scripts and most functions. homeVMs hold the variables of libraries.
	sharedVMs, homeVMs int64
}

func (m memory) total() int64 { return m.scripts + m.libraries + m.sharedVMs + m.homeVMs }

func (s *service) memory(loaded *catalog) memory {
	_, cached := s.cache.size()
	m := memory{scripts: int64(cached)}
	for _, library := range loaded.libraries {
		if m.libraries += int64(library.Bytes()); library.Home != nil {
			m.homeVMs += library.Home.Bytes()
		}
	}
	s.machines.mu.Lock()
	defer s.machines.mu.Unlock()
	for _, idle := range s.machines.idle {
		m.sharedVMs += idle.vm.Bytes()
	}
	return m
}

func (s *service) report(r *info.Report) {
	scripts, _ := s.cache.size()
	loaded := s.catalog()
	m := s.memory(loaded)
	r.Size("used_memory_lua", m.sharedVMs)
	r.Int64("used_memory_vm_eval", m.sharedVMs)
	r.Int64("used_memory_scripts_eval", m.scripts)
	r.Int("number_of_cached_scripts", scripts)
	r.Int("number_of_functions", len(loaded.byName))
	r.Int("number_of_libraries", len(loaded.libraries))
	r.Int64("used_memory_vm_functions", m.homeVMs)
	r.Size("used_memory_vm_total", m.sharedVMs+m.homeVMs)
	r.Int64("used_memory_functions", m.libraries)
	r.Size("used_memory_scripts", m.scripts+m.libraries)
}
