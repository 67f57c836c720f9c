package protocol

import (
	"log/slog"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// Host does for a Machine all that touches the world. Only Save may wait.
type Host interface {
	// Now reads a monotonic clock, and the calendar's.
	Now() (steady, wall time.Time)
	// Save returns once the state is durable.
	Save(state conf.State) error

	// Open starts to connect, resolving a host name afresh.
	Open(link LinkID, to conf.Addr)
	Send(link LinkID, command []string)
	Close(link LinkID)
	// Resolve starts to look a name up, and ends in a call of Resolved.
	Resolve(name string)

	// Publish tells subscribers of an event.
	Publish(event, details string)
	RunScript(path string, args ...string)
	// Crash stops the sentinel, so that nothing more is saved or sent.
	Crash(reason string)
}

// Self is how other sentinels reach this one, unless its Globals say otherwise.
type Self struct {
	Port int
	// Password is its own, which its peers are taken to share.
	Password string
}

// Machine is one sentinel.
type Machine struct {
	// Timing and CrashPoints may be changed between calls.
	Timing      Timing
	CrashPoints CrashPoints

	host Host
	log  *slog.Logger
	self Self

	id      string
	epoch   int64
	globals conf.Globals
	watches []*watch
	byName  map[string]*watch

	now, wall time.Time
	tiltSince time.Time // zero outside TILT

	links    map[LinkID]*link
	lastLink LinkID
	names    map[string]*resolution

	unsaved      bool
	saveFailedAt time.Time
}

// New returns a machine that goes on from state, which has an ID.
func New(host Host, log *slog.Logger, self Self, state conf.State) *Machine {
	m := &Machine{
		Timing: DefaultTiming(), host: host, log: log, self: self,
		id: state.ID, epoch: state.Epoch, globals: state.Globals,
		byName: map[string]*watch{}, links: map[LinkID]*link{}, names: map[string]*resolution{},
	}
	m.now, m.wall = host.Now()
	for _, primary := range state.Primaries {
		m.addWatch(primary).announceMonitoring()
	}
	return m
}

// Tick does what time has made due.
func (m *Machine) Tick() {
	m.readClock()
	if m.tilted() && m.since(m.tiltSince) > m.Timing.TiltPeriod {
		m.tiltSince = time.Time{}
		m.publish(warning, "-tilt", "#tilt mode exited")
	}
	for _, w := range m.watches {
		w.step()
	}
	m.forgetUnusedNames()
	m.saveChanges()
}

// readClock begins every input, since any of them may be the first after a pause.
// What a sentinel has not heard while it stood still says nothing of the others,
// so it then enters TILT: it goes on listening, but neither judges nor acts.
func (m *Machine) readClock() {
	now, wall := m.host.Now()
	passed, onWall := now.Sub(m.now), wall.Sub(m.wall)
	m.now, m.wall = now, wall
	if max(passed, onWall) > m.Timing.TiltTrigger || onWall < 0 {
		m.tiltSince = now
		m.publish(warning, "+tilt", "#tilt mode entered")
	}
}

func (m *Machine) tilted() bool { return !m.tiltSince.IsZero() }

// since returns an age, which for the zero time is greater than any limit.
func (m *Machine) since(t time.Time) time.Duration { return m.now.Sub(t) }

// adoptEpoch moves the current epoch forward, never back.
func (m *Machine) adoptEpoch(w *watch, epoch int64) {
	if epoch > m.epoch {
		m.epoch, m.unsaved = epoch, true
		w.event(warning, "+new-epoch", "%d", epoch)
	}
}

// State returns what a restart would go on from.
func (m *Machine) State() conf.State {
	state := conf.State{ID: m.id, Epoch: m.epoch, Globals: m.globals, Primaries: slices.Grow([]conf.Primary(nil), len(m.watches))}
	for _, w := range m.watches {
		state.Primaries = append(state.Primaries, w.state())
	}
	return state
}

// Save writes the state now.
func (m *Machine) Save() error {
	err := m.host.Save(m.State())
	if m.unsaved = err != nil; err == nil {
		m.saveFailedAt = time.Time{}
		return nil
	}
	if m.saveFailedAt.IsZero() {
		m.log.Error("cannot save the sentinel's state; it casts no vote until it can", "error", err)
	}
	m.saveFailedAt = m.now
	return err
}

func (m *Machine) saveChanges() {
	if m.unsaved && m.since(m.saveFailedAt) > saveRetryPeriod {
		_ = m.Save() // it has logged why, and is tried again
	}
}
