package engine

import (
	"slices"
	"time"
)

// acquire waits until the script can add a claim to what it holds. It reports whether the
// script had to let go of everything meanwhile, so that what it has read is out of date.
func (s *slowScript) acquire(wanted *claim, mayRestart bool) (gaveWay bool, _ error) {
	e := s.worker.engine
	s.unlock()
	defer s.await(nil, false)
	for !s.tryAcquire(wanted) {
		if s.await(wanted, mayRestart) {
			if !mayRestart {
				return false, errDeadlock
			}
			wanted, gaveWay = s.held.Swap(new(claim)).with(wanted), true
			e.changeMode(func(*mode) {}) // wakes those that are parked
		}
		if err := s.runner.checkpoint(); err != nil {
			return false, err
		}
		time.Sleep(claimPoll)
	}
	return gaveWay, nil
}

// tryAcquire changes the pin while no request runs, so that none is in the midst of using what the pin gains.
func (s *slowScript) tryAcquire(wanted *claim) bool {
	e := s.worker.engine
	if e.mode.Load().isPinned(wanted, s) {
		return false
	}
	e.gates.Exclude()
	defer e.gates.Readmit()
	if e.mode.Load().isPinned(wanted, s) {
		return false
	}
	s.exclusive = s.exclusive || wanted.wholeNode
	e.changeMode(func(*mode) { s.held.Store(s.held.Load().with(wanted)) })
	return true
}

// await says what the script waits for. It reports whether the script is to stop waiting, to end a deadlock.
func (s *slowScript) await(wanted *claim, mayRestart bool) (mustYield bool) {
	e := s.worker.engine
	e.scripts.waits.Lock()
	defer e.scripts.waits.Unlock()
	s.wanted, s.mayRestart = wanted, mayRestart
	if mustYield = s.waitsForItself(e.mode.Load(), mayRestart); mustYield {
		s.wanted = nil // the others need not yield too
	}
	return mustYield
}

// waitsForItself follows the scripts that this one waits for. Unless it may restart, it leaves a deadlock to one that may.
func (s *slowScript) waitsForItself(m *mode, mayRestart bool) bool {
	for found, i := []*slowScript{s}, 0; i < len(found); i++ {
		waiter := found[i]
		if waiter.wanted == nil || waiter.mayRestart && !mayRestart {
			continue
		}
		for holder := range m.slowScripts {
			switch {
			case holder == waiter || !waiter.wanted.overlaps(holder.held.Load()):
			case holder == s:
				return true
			case !slices.Contains(found, holder):
				found = append(found, holder)
			}
		}
	}
	return false
}
