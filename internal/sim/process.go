package sim

import "time"

// maxBacklog is how many inputs wait for a paused process. Like a socket's
// buffer, it drops the rest.
const maxBacklog = 4096

// Process is a program that can be killed, restarted and paused, with a
// monotonic clock of its own that starts at zero with each run.
type Process struct {
	world   *World
	running bool
	run     uint64 // counts starts, so that timers do not outlive theirs
	started time.Duration
	speed   float64

	paused  bool
	backlog []func()
}

// NewProcess returns a process that is not running.
func (w *World) NewProcess() *Process { return &Process{world: w} }

// Start begins a new run. Its clock gains drift seconds in each true second.
func (p *Process) Start(drift float64) {
	*p = Process{world: p.world, running: true, run: p.run + 1, started: p.world.now, speed: 1 + drift}
}

// Kill ends the run, and drops its timers and waiting inputs.
func (p *Process) Kill() { p.running, p.paused, p.backlog = false, false, nil }

// Running reports whether the process exists, paused or not.
func (p *Process) Running() bool { return p.running }

// Paused reports whether the process is frozen.
func (p *Process) Paused() bool { return p.paused }

// Pause freezes the process. Its clock keeps going.
func (p *Process) Pause() { p.paused = p.running }

// Resume lets a paused process work off its inputs and overdue timers.
func (p *Process) Resume() {
	backlog := p.backlog
	p.paused, p.backlog = false, nil
	for _, action := range backlog {
		p.After(0, action)
	}
}

// Now reads the process's clock.
func (p *Process) Now() time.Duration {
	return time.Duration(float64(p.world.now-p.started) * p.speed)
}

// After runs action once delay has passed on the process's clock, unless the
// run ends first.
func (p *Process) After(delay time.Duration, action func()) {
	run := p.run
	p.world.After(time.Duration(float64(delay)/p.speed)+1, func() {
		switch {
		case !p.running || p.run != run:
		case p.paused:
			p.backlog = append(p.backlog, action)
		default:
			action()
		}
	})
}

// input runs action on behalf of whichever run is current.
func (p *Process) input(action func()) {
	switch {
	case !p.running:
	case !p.paused:
		action()
	case len(p.backlog) < maxBacklog:
		p.backlog = append(p.backlog, action)
	}
}
