package engine

// What follows is for tests. In a test file of this package, it would have the whole node compiled once more.

// KeyInterest returns how many things want to hear of changes to keys.
func (e *Engine) KeyInterest() int64 { return e.keyObserver.interest.Load() }

// HoldEvictor makes every search for a key to evict wait until release.
func (e *Engine) HoldEvictor() (release func()) {
	e.evictor.mu.Lock()
	return e.evictor.mu.Unlock
}
