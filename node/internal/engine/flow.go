package engine

import "sync/atomic"

// Flow is the work that a node has done since it started. Unlike Stats it is
// never reset, and can be read without stopping the workers.
type Flow struct {
	Commands, BytesIn, BytesOut int64
}

// flowCounters are one worker's, which adds to them once a batch.
type flowCounters struct {
	commands, bytesIn, bytesOut atomic.Int64
}

func (f *flowCounters) count(commands int64, bytesIn, bytesOut int) {
	f.commands.Add(commands)
	f.bytesIn.Add(int64(bytesIn))
	f.bytesOut.Add(int64(bytesOut))
}

func (f *flowCounters) addTo(sum *Flow) {
	sum.Commands += f.commands.Load()
	sum.BytesIn += f.bytesIn.Load()
	sum.BytesOut += f.bytesOut.Load()
}

// Flow returns the sum over all workers. Any goroutine may call it.
func (e *Engine) Flow() Flow {
	e.workers.mu.Lock()
	defer e.workers.mu.Unlock()
	sum := e.workers.retiredFlow
	for w := range e.workers.live {
		w.flow.addTo(&sum)
	}
	return sum
}
