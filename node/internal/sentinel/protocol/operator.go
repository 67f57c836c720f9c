package protocol

import (
	"fmt"
	"slices"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// What an operator changes is saved before it takes effect, or else undone.

// Monitor starts to watch a primary.
func (m *Machine) Monitor(name string, addr conf.Addr, quorum int) error {
	m.readClock()
	if m.byName[name] != nil {
		return ErrDuplicateName
	}
	if len(m.watches) == conf.MaxPrimaries {
		return fmt.Errorf("%d primaries are monitored already", conf.MaxPrimaries)
	}
	options := conf.DefaultOptions()
	options.Quorum, options.DownAfter, options.FailoverTimeout = quorum, m.Timing.DefaultDownAfter, m.Timing.DefaultFailover
	// It may have voted under this name before, in any epoch up to the current one.
	w := m.addWatch(conf.Primary{Name: name, Addr: addr, Options: options, VoteEpoch: m.epoch})
	if err := m.Save(); err != nil {
		m.watches = m.watches[:len(m.watches)-1]
		delete(m.byName, name)
		return err
	}
	w.announceMonitoring()
	w.step()
	return nil
}

// Remove stops watching a primary.
func (m *Machine) Remove(name string) error {
	w, before := m.byName[name], m.watches
	if w == nil {
		return ErrNoSuchPrimary
	}
	m.watches = slices.DeleteFunc(slices.Clone(before), func(other *watch) bool { return other == w })
	if err := m.Save(); err != nil {
		m.watches = before
		return err
	}
	delete(m.byName, name)
	w.primary.event(warning, "-monitor", "")
	w.disconnect()
	return nil
}

func (w *watch) disconnect() {
	for _, e := range w.members() {
		e.disconnect()
	}
}

// Reset forgets the replicas, peers and failover of the primaries whose names
// match, and counts them. Epochs and votes stay.
func (m *Machine) Reset(pattern string) (count int) {
	m.readClock()
	for _, w := range m.watches {
		if !glob.Match(pattern, w.name) {
			continue
		}
		count++
		w.disconnect()
		current := w.current()
		w.primary, w.replicas, w.peers, m.unsaved = w.newMember(primaryKind, current.addr), nil, nil, true
		w.primary.ip = current.ip
		w.endFailover()
		w.resetPrimaryState()
		w.primary.event(warning, "+reset-master", "")
	}
	m.saveChanges()
	return count
}

// Options returns a primary's options.
func (m *Machine) Options(name string) (conf.Options, error) {
	if w := m.byName[name]; w != nil {
		return w.Options, nil
	}
	return conf.Options{}, ErrNoSuchPrimary
}

// SetOptions replaces the options of a primary that exists, with an event for each of changes.
func (m *Machine) SetOptions(name string, next conf.Options, changes []string) error {
	m.readClock()
	w := m.byName[name]
	old := w.Options
	w.Options = next
	if err := m.Save(); err != nil {
		w.Options = old
		return err
	}
	for _, change := range changes {
		w.primary.event(warning, "+set", " %s", change)
	}
	if next.User != old.User || next.Password != old.Password {
		w.primary.disconnect()
		for _, replica := range w.replicas {
			replica.disconnect()
		}
	}
	w.step()
	return nil
}

// Globals returns the settings that concern no one primary.
func (m *Machine) Globals() conf.Globals { return m.globals }

// SetGlobals replaces them.
func (m *Machine) SetGlobals(next conf.Globals) error {
	m.readClock()
	var peers []*member
	for _, w := range m.watches {
		peers = append(peers, w.peers...)
		for _, e := range w.members() {
			if !next.ResolveHostnames && e.ip == "" { // the file would need the name, and not load again
				return fmt.Errorf("resolve-hostnames must stay on until %s has been resolved", e.addr)
			}
		}
	}
	old := m.globals
	m.globals = next
	if err := m.Save(); err != nil {
		m.globals = old
		return err
	}
	if next.User != old.User || next.Password != old.Password {
		for _, peer := range peers {
			peer.disconnect()
		}
	}
	return nil
}

// ForceFailover replaces a primary whether or not it is down, and without asking the peers.
func (m *Machine) ForceFailover(name string) error { return m.force(name, false) }

// HandOver is ForceFailover by way of the primary, which first lets the replica catch up.
func (m *Machine) HandOver(name string) error { return m.force(name, true) }

func (m *Machine) force(name string, coordinated bool) error {
	m.readClock()
	w := m.byName[name]
	switch {
	case w == nil:
		return ErrNoSuchPrimary
	case w.failover.stage != idle:
		return ErrInProgress
	case w.bestReplica() == nil:
		return ErrNoGoodReplica
	case coordinated && !w.primary.reachable():
		return ReplyError("NOGOODPRIMARY The primary cannot be reached")
	case m.epoch >= conf.MaxEpoch:
		return fmt.Errorf("the epoch has reached its limit of %d", m.epoch)
	}
	if err := w.startElection(); err != nil {
		return err
	}
	w.failover.forced, w.failover.coordinated = true, coordinated
	w.step()
	m.saveChanges()
	return nil
}

// CheckQuorum says whether enough sentinels can be reached for a failover.
func (m *Machine) CheckQuorum(name string) (string, error) {
	w := m.byName[name]
	if w == nil {
		return "", ErrNoSuchPrimary
	}
	usable := 1
	for _, peer := range w.peers {
		if !peer.down() && !peer.addrTakenOver {
			usable++
		}
	}
	verdict := fmt.Sprintf("%d usable Sentinels.", usable)
	if usable >= w.votesNeeded() {
		return "OK " + verdict + " Quorum and failover authorization can be reached", nil
	}
	if usable < w.Quorum {
		verdict += " Not enough available Sentinels to reach the specified quorum for this master"
		if usable < w.majority() {
			verdict += "."
		}
	}
	if usable < w.majority() {
		verdict += " Not enough available Sentinels to reach the majority and authorize a failover"
	}
	return "", ReplyError("NOQUORUM " + verdict)
}
