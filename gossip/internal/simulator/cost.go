package simulator

import (
	"syscall"
	"time"
)

// Cost is what a server spends on the bus in a second.
type Cost struct {
	Bytes float64 // sent by the busiest one
	// CPU is the mean. It covers the protocol and the simulator, and so all of
	// this process, but no system call and no encryption.
	CPU time.Duration
}

// Measure lets time pass, and returns what that cost.
func (c *Cluster) Measure(length time.Duration) (Cost, error) {
	for _, s := range c.servers {
		s.bytesSent = 0
	}
	before := cpuTime()
	err := c.world.Run(length)
	cost := Cost{CPU: time.Duration(float64(cpuTime()-before) / length.Seconds() / float64(len(c.servers)))}
	for _, s := range c.servers {
		cost.Bytes = max(cost.Bytes, float64(s.bytesSent)/length.Seconds())
	}
	return cost, err
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // cannot fail
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
