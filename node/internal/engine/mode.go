package engine

import (
	"errors"
	"sync"

	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

// Restriction is a reason for the node to refuse some commands.
type Restriction uint8

// The restrictions, in the order in which they are checked.
const (
	// DiskFailure refuses writes and PING.
	DiskFailure Restriction = iota
	// TooFewReplicas refuses writes.
	TooFewReplicas
	// NoMajority refuses whatever uses the data or, with ErrHeld, makes it wait.
	NoMajority
	// ReadOnlyReplica refuses writes.
	ReadOnlyReplica
	// StaleData refuses commands without the Stale flag.
	StaleData
	// LoadingData refuses commands without the Loading flag.
	LoadingData
	restrictions
)

// PauseLevel says which commands a pause holds up.
type PauseLevel uint8

// The pause levels. Under either, no key expires or is evicted.
const (
	PauseWrites PauseLevel = iota
	PauseAll
)

// mode is what the node as a whole allows at the moment. It is immutable. A
// command that is running may have seen the one before, so whoever must know
// that a change has taken hold makes it, or follows it, with Exclusively.
type mode struct {
	// limited is false while there is no restriction, pause, pin or reservation.
	limited      bool
	refusals     [restrictions]error
	pauses       [PauseAll + 1]int
	clientPauses int // those of pauses that are CLIENT PAUSE
	replica      bool
	manualExpiry bool
	keepKeys     bool
	redirect     error // for clients that follow redirects, on a replica outside a cluster
	pins         []*Pin
	hidden       *slots.Set
	leadership   *journal.Leadership
	exports      []*slots.Set // see crossslot.go
	reserver     *Worker      // see reserve.go
	// protected is the hidden slots and those of slow scripts, or nil for none.
	protected *slots.Set
}

func (e *Engine) changeMode(change func(*mode)) {
	e.modeMu.Lock()
	defer e.modeMu.Unlock()
	e.changeModeLocked(change)
}

func (e *Engine) changeModeLocked(change func(*mode)) {
	next := *e.mode.Load()
	change(&next)
	next.limited = next.paused() || len(next.pins) > 0 || next.reserver != nil
	for _, err := range next.refusals {
		next.limited = next.limited || err != nil
	}
	next.protected = next.withScriptSlots(next.hidden)
	e.mode.Store(&next)
	for client := range e.stalled {
		client.Wake()
	}
	e.stalled = nil
}

// Restrict starts refusing commands with an Error, or stops if that is nil.
func (e *Engine) Restrict(why Restriction, refusal error) {
	e.changeMode(func(m *mode) { m.refusals[why] = refusal })
}

// Restricted reports whether a restriction is in force.
func (e *Engine) Restricted(why Restriction) bool { return e.mode.Load().refusals[why] != nil }

// SaysLoading reports whether clients are answered LOADING.
func (e *Engine) SaysLoading() bool { return e.mode.Load().loading() }

// loading lasts until a quorum member has rejoined its shard, so that a
// client that has waited for PING to succeed is not told LOADING afterwards.
func (m *mode) loading() bool { return m.refusals[LoadingData] != nil || m.rejoiningQuorum() }

func (m *mode) rejoiningQuorum() bool { return errors.Is(m.refusals[NoMajority], ErrLoading) }

// SetReplica says whether the node follows a primary. A replica hides expired
// keys but leaves it to the primary to delete them.
func (e *Engine) SetReplica(replica bool) { e.changeMode(func(m *mode) { m.replica = replica }) }

// IsReplica returns what SetReplica was last told.
func (e *Engine) IsReplica() bool { return e.mode.Load().replica }

// SetPrimaryAddr says where clients that follow redirects are sent: to host:port, or nowhere if that is empty.
func (e *Engine) SetPrimaryAddr(addr string) {
	var redirect error
	if addr != "" {
		redirect = redirection{Error("REDIRECT " + addr)}
	}
	if !errors.Is(e.mode.Load().redirect, redirect) {
		e.changeMode(func(m *mode) { m.redirect = redirect })
	}
}

// SetActiveExpiry turns on or off the background search for expired keys.
func (e *Engine) SetActiveExpiry(on bool) { e.changeMode(func(m *mode) { m.manualExpiry = !on }) }

// KeepKeys stops the node from deleting keys of its own accord, or lets it again.
func (e *Engine) KeepKeys(keep bool) { e.changeMode(func(m *mode) { m.keepKeys = keep }) }

// Pause holds commands up until resume is called. Pauses may overlap.
func (e *Engine) Pause(level PauseLevel) (resume func()) {
	e.changeMode(func(m *mode) { m.pauses[level]++ })
	return sync.OnceFunc(func() { e.changeMode(func(m *mode) { m.pauses[level]-- }) })
}

// PauseForClient is Pause for CLIENT PAUSE, which an operator is told of as such.
func (e *Engine) PauseForClient(level PauseLevel) (resume func()) {
	count := func(by int) { e.changeMode(func(m *mode) { m.pauses[level] += by; m.clientPauses += by }) }
	count(1)
	return sync.OnceFunc(func() { count(-1) })
}

func (m *mode) paused() bool { return m.pauses != [PauseAll + 1]int{} }

// awaitsQuorum reports whether the node is a primary that its quorum has yet to accept.
func (m *mode) awaitsQuorum() bool { return m.replica && m.leadership != nil }

// mayDropKeys reports whether the node may delete keys of its own accord.
func (m *mode) mayDropKeys() bool {
	return !m.replica && !m.keepKeys && !m.paused() && m.refusals[LoadingData] == nil
}

// MayWrite reports whether a command that only reads may store something all the
// same, which a replica and a node that refuses writes must not.
func (c *Call) MayWrite() bool {
	m := c.worker.engine.mode.Load()
	return c.Client.Replay || !m.replica && m.refusal(c.cmd, spec.Write) == nil
}

func (m *mode) refusal(cmd *Spec, flags spec.Flags) error {
	write := flags&spec.Write != 0
	applies := [restrictions]bool{
		DiskFailure:     write || cmd.FullName() == "ping",
		TooFewReplicas:  write,
		NoMajority:      flags.UsesData() || flags&spec.Loading == 0 && m.rejoiningQuorum(),
		ReadOnlyReplica: write,
		StaleData:       flags&spec.Stale == 0,
		LoadingData:     flags&spec.Loading == 0,
	}
	for why, err := range m.refusals {
		if err != nil && applies[why] {
			return err
		}
	}
	return nil
}

// refusalInScript leaves out NoMajority. That was checked before the script,
// whose reply then waits for the Leadership that it started under.
func (m *mode) refusalInScript(cmd *Spec, flags spec.Flags) error {
	others := mode{refusals: m.refusals}
	others.refusals[NoMajority] = nil
	return others.refusal(cmd, flags)
}

// stall arranges to wake a client when the mode is no longer seen.
func (e *Engine) stall(client *Client, seen *mode) {
	e.modeMu.Lock()
	defer e.modeMu.Unlock()
	if e.mode.Load() != seen {
		client.Wake()
		return
	}
	if e.stalled == nil {
		e.stalled = map[*Client]struct{}{}
	}
	e.stalled[client] = struct{}{}
}

func (e *Engine) forgetStalled(client *Client) {
	e.modeMu.Lock()
	defer e.modeMu.Unlock()
	delete(e.stalled, client)
}
