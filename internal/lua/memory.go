package lua

import (
	"errors"
	"math"
)

// Go's collector frees what a program drops, but cannot say whose the rest is. So a State adds
// up what it allocates. Once that could be over the limit, it measures what the program can
// still reach, and goes on from that figure. Garbage therefore costs time and never ends a program.

// What objects take, in bytes.
const (
	valueBytes    = 16
	stringBytes   = 24 // besides its text: as in PUC Lua, and more than Go's rounding of a short one
	nodeBytes     = 40
	tableBytes    = 80 // with the room of a small one, on average
	functionBytes = 48
	nativeBytes   = 128
	upvalueBytes  = 56
	userdataBytes = 32
	threadBytes   = 192
	frameBytes    = 48
)

const (
	noLimit = math.MaxInt / 2
	// firstCollection is how much a program allocates before anything asks for its limit.
	firstCollection = 256 << 10
	// MaxStringBytes is the length of the longest string.
	MaxStringBytes = math.MaxInt32
	// maxKeptBytes is the size of a buffer or a stack that is kept for the next run.
	maxKeptBytes = 64 << 10
)

// ErrMemory ends a program that holds more than its limit.
var ErrMemory = errors.New("not enough memory")

type memory struct {
	// allocated is what the last measurement found, and all that has been allocated since.
	allocated, collectAt int
	// measured is what the last measurement found.
	measured int
	// held is what lies outside the program's values, and counts as its own.
	held int
	// Roots are values that Go code keeps for the program.
	Roots []Value
	// Persistent says that what is made may outlast the run. What the Roots then keep counts for the next.
	Persistent bool
	// eager says that the program can tell when garbage is collected.
	eager bool
	// proxies are the userdata that may have a finalizer, and doomed those whose finalizer is due.
	proxies, doomed []*Userdata
}

func (s *State) startCounting() {
	if !s.Persistent {
		s.allocated, s.eager = 0, false
	}
	if s.collectAt = firstCollection; s.allocated > firstCollection {
		// The slack is for all runs together. If each had its own, many short ones would never be measured.
		if limit := s.limit(); s.measured > limit {
			s.collectAt = limit
		} else {
			s.planCollection(s.measured, limit)
		}
	}
}

func (s *State) stopCounting() {
	s.allocated -= s.held
	s.held, s.collectAt, s.proxies, s.doomed = 0, noLimit, nil, nil
	if s.buffer = s.buffer[:0]; cap(s.buffer) > maxKeptBytes {
		s.buffer = nil
	}
}

func (s *State) limit() int { return int(s.supervisor.MemoryLimit()) }

// Charge comes before an allocation of n bytes.
func (s *State) Charge(n int) {
	s.steps -= n / bytesPerStep
	if s.allocated += n; s.allocated > s.collectAt {
		s.makeRoom(n)
	}
}

// Hold is Charge for memory that no value leads to. It counts until the run ends, or n is given again as a negative.
func (s *State) Hold(n int) {
	if n > 0 {
		s.Charge(n)
	} else {
		s.allocated += n
	}
	s.held += n
}

// Allocated returns the bytes that the program holds, with the garbage since the last collection.
func (s *State) Allocated() int {
	const libraryBytes = 32 << 10 // which only a collection counts
	return s.allocated + libraryBytes
}

func (s *State) makeRoom(wanted int) {
	limit := s.limit()
	if s.allocated > limit || s.eager {
		s.allocated -= wanted // in case the run ends here
		if wanted > limit || s.collect()+wanted > limit {
			Abort(ErrMemory)
		}
		s.allocated += wanted
	}
	s.planCollection(s.allocated, limit)
}

// planCollection gives a program close to its limit some slack, or it would be measured at every step.
func (s *State) planCollection(holds, limit int) {
	if s.collectAt = max(limit, holds+limit/4); s.eager {
		s.collectAt = min(s.collectAt, 2*holds+firstCollection)
	}
}

// CollectEagerly is for a program that has made a weak table. Its garbage is collected whenever its memory has doubled.
func (s *State) CollectEagerly() {
	if !s.eager {
		s.eager, s.collectAt = true, min(s.collectAt, 2*s.allocated+firstCollection)
	}
}

// NewProxy returns a userdata with a metatable, which may be nil.
func (s *State) NewProxy(meta *Table) *Userdata {
	s.Charge(userdataBytes)
	u := &Userdata{meta: meta}
	if meta != nil {
		s.proxies = append(s.proxies, u)
	}
	return u
}

// Collect clears weak tables of garbage, and calls the finalizers that are due.
func (f Frame) Collect() {
	s := f.State
	for s.collect(); len(s.doomed) > 0; {
		u := s.doomed[len(s.doomed)-1]
		s.doomed = s.doomed[:len(s.doomed)-1]
		if finalizer := u.meta.Get(eventGC); !finalizer.IsNil() {
			f.Invoke(finalizer, u.Value())
		}
	}
}
