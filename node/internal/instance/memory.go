package instance

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/capacity"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/status/info"
)

// limitMemory keeps the data within the addresses that the store has, and warns,
// now and at each change, of a maxmemory that the system does not allow.
func (n *Instance) limitMemory(s *store.Store) error {
	ceiling := s.Ceiling()
	if ceiling != 0 {
		n.Log.Warn("the address space is limited (ulimit -v), so maxmemory is at most "+info.HumanSize(ceiling),
			"maxmemory", n.Config.Get().WantedMaxMemory(), "ulimit_bytes", capacity.Addresses())
	}
	n.warnOfMaxMemory(n.Config.Get().WantedMaxMemory(), ceiling)
	n.Config.OnChange(func(old, next *config.Config) error {
		if wanted := next.WantedMaxMemory(); wanted != old.WantedMaxMemory() {
			n.warnOfMaxMemory(wanted, ceiling)
		}
		return nil
	})
	return n.Config.Update(func(next *config.Config) error {
		next.SetMemoryCeiling(ceiling)
		return nil
	})
}

func (n *Instance) warnOfMaxMemory(wanted, ceiling int64) {
	if wanted == 0 {
		return
	}
	switch total, inContainer := capacity.Memory(); {
	case ceiling != 0 && wanted > ceiling:
		n.Log.Warn("maxmemory is above what the address space (ulimit -v) has room for, so the lower limit applies: raise ulimit -v",
			"maxmemory", wanted, "limit", ceiling)
	case inContainer && wanted > total:
		n.Log.Warn("maxmemory is above the container's memory limit (cgroup), so the kernel may kill the node: set maxmemory 75%",
			"maxmemory", wanted, "limit", total)
	case total != 0 && wanted > total:
		n.Log.Warn("maxmemory is above the machine's memory, so the node may swap or be killed: set maxmemory 75%",
			"maxmemory", wanted, "limit", total)
	}
}
