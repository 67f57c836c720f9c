package dialect

import (
	"context"
	"errors"
	"runtime"
	"runtime/metrics"
	"slices"
	"time"
)

const (
	// stepsPerLook is how many instructions run between readings of the clock.
	stepsPerLook = 64
	// bytesPerStep is how much copying or scanning counts as an instruction.
	bytesPerStep = 64
	// The Supervisor and the heap are consulted after this much time or allocation.
	checkPeriod = time.Millisecond
	checkBytes  = 4 << 20
)

// ErrMemory ends a program that takes more than its limit.
var ErrMemory = errors.New("the script takes more memory than script-memory-limit allows")

// Supervisor decides whether a program goes on.
type Supervisor interface {
	// Checkpoint is called about once a millisecond. An error ends the program.
	Checkpoint() error
	// MemoryLimit returns by how many bytes the program may grow the heap.
	MemoryLimit() int64
	// HeapElsewhere returns how much of the heap is known to be no program's.
	HeapElsewhere() int64
}

// Watch ends a program that runs away. Go cannot meter one goroutine's
// allocation, so it watches the growth of the whole heap while the program runs.
type Watch struct {
	Supervisor Supervisor

	steps     int // left until the next look
	reserved  int // bytes since the last check
	checkedAt time.Time
	measured  bool
	// base is the heap at the first check, and collectAt the size at which it is
	// next worth finding out how much of it is garbage.
	base, collectAt int64
}

func (w *Watch) start() { *w = Watch{Supervisor: w.Supervisor, steps: stepsPerLook} }

// stepCounter is the hook that gopher-lua offers: it asks for Done before each instruction.
type stepCounter struct {
	context.Context
	watch *Watch
}

func (c stepCounter) Done() <-chan struct{} {
	c.watch.Step(1)
	return nil
}

// Step counts work that is worth n instructions.
func (w *Watch) Step(n int) {
	if w.steps -= n; w.steps < 0 {
		w.look()
	}
}

// Scan counts the work of reading n bytes.
func (w *Watch) Scan(n int) { w.Step(n / bytesPerStep) }

// Reserve comes before an allocation of n bytes.
func (w *Watch) Reserve(n int) {
	if w.reserved += n; w.reserved > checkBytes {
		w.check(int64(n))
	}
	w.Step(1 + n/bytesPerStep)
}

// Append is append for a buffer whose size the program chooses.
func (w *Watch) Append(buffer []byte, text string) []byte {
	return append(w.Grow(buffer, len(text)), text...)
}

// Grow makes room for n more bytes in such a buffer.
func (w *Watch) Grow(buffer []byte, n int) []byte {
	if n > cap(buffer)-len(buffer) {
		w.Reserve(len(buffer) + n)
		return slices.Grow(buffer, n)
	}
	w.Step(1 + n/bytesPerStep)
	return buffer
}

func (w *Watch) look() {
	w.steps = stepsPerLook
	if w.checkedAt.IsZero() {
		w.checkedAt = time.Now()
	} else if time.Since(w.checkedAt) >= checkPeriod {
		w.check(0)
	}
}

func (w *Watch) check(wanted int64) {
	if err := w.Supervisor.Checkpoint(); err != nil {
		panic(&Failure{Cause: err})
	}
	limit, heap := w.Supervisor.MemoryLimit(), w.heap()
	if !w.measured {
		w.measured, w.base, w.collectAt = true, heap, heap+limit
	}
	if heap+wanted > w.collectAt {
		if wanted <= limit {
			runtime.GC()
			heap = w.heap()
		}
		if wanted > limit || heap+wanted > w.base+limit {
			panic(&Failure{Cause: ErrMemory})
		}
		w.collectAt = max(w.base+limit, heap+limit/4)
	}
	w.reserved, w.checkedAt = 0, time.Now()
}

func (w *Watch) heap() int64 {
	samples := [...]metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples[:])
	return int64(samples[0].Value.Uint64()+samples[1].Value.Uint64()) - w.Supervisor.HeapElsewhere()
}

// grownKilobytes is the nearest that there is to the memory that the program uses.
func (w *Watch) grownKilobytes() float64 {
	w.check(0)
	return float64(max(w.heap()-w.base, 0)) / 1024
}
