package stats

import "sync/atomic"

// Flow is the work that a node has done since it started. Unlike Counters it is
// never reset, and can be read without stopping the workers.
type Flow struct {
	Commands, BytesIn, BytesOut int64
}

// FlowCounters are one worker's, which adds to them once a batch.
type FlowCounters struct {
	commands, bytesIn, bytesOut atomic.Int64
}

// Count adds a batch's work.
func (f *FlowCounters) Count(commands int64, bytesIn, bytesOut int) {
	f.commands.Add(commands)
	f.bytesIn.Add(int64(bytesIn))
	f.bytesOut.Add(int64(bytesOut))
}

// AddTo adds the counts to a sum.
func (f *FlowCounters) AddTo(sum *Flow) {
	sum.Commands += f.commands.Load()
	sum.BytesIn += f.bytesIn.Load()
	sum.BytesOut += f.bytesOut.Load()
}
