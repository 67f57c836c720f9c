package config

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
)

// Live is the configuration of a running node. It is safe for concurrent use.
type Live struct {
	current atomic.Pointer[Config]

	mu    sync.Mutex // orders changes, and guards hooks
	hooks []func(old, next *Config) error

	rewriting sync.Mutex
}

// NewLive publishes c, which the caller must not change afterwards.
func NewLive(c *Config) *Live {
	l := &Live{}
	l.current.Store(c)
	return l
}

// Get returns the current settings at the cost of one atomic load.
func (l *Live) Get() *Config { return l.current.Load() }

// OnChange registers a hook that puts changes into effect. Hooks run one at a
// time, in the order registered, once Get returns next. If one fails, old is
// restored and the hooks before it run again with their arguments swapped.
// CONFIG SET runs them while no other command does, so a hook must not wait for
// one. Nor may it change the configuration itself.
func (l *Live) OnChange(hook func(old, next *Config) error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.hooks = append(l.hooks, hook)
}

// Update publishes a copy of the settings as edit leaves it. If edit or a hook
// fails, nothing has changed.
func (l *Live) Update(edit func(next *Config) error) error {
	l.mu.Lock()
	defer l.mu.Unlock()

	old := l.Get()
	next := old.Clone()
	if err := edit(next); err != nil {
		return err
	}
	l.current.Store(next)
	for i, hook := range l.hooks {
		if err := hook(old, next); err != nil {
			l.current.Store(old)
			for _, undo := range slices.Backward(l.hooks[:i]) {
				if undoErr := undo(next, old); undoErr != nil {
					err = fmt.Errorf("%w; restoring the old value also failed: %w", err, undoErr)
				}
			}
			return err
		}
	}
	return nil
}
