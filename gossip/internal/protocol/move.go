package protocol

import (
	"errors"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// An atomic move is decided in the record of the source's primary, one phase at
// a time, and nobody acts on a phase until a majority of the voters has stored it.
//
// That needs no messages of its own. Each voter's Move is part of the
// electorate, so a promise proves that its maker has stored the phase and has
// not voted to replace the primary. For the same reason every later winner of
// an election knows the phase, and the source's successor inherits it. A phase
// that fell short of a majority may be inherited or not, but nobody has acted on it.
//
//	source: Proposed -> Copying -> Committing -> Committed ---------> ends
//	            |          |                        |                  ^
//	            +----------+-> Aborting -> ends     v                  |
//	target:                                      Taking -> claims the slots
//
// Only the process that proposed a move can commit it. Any other that finds it
// undecided aborts it. The source serves the slots in neither outcome's phases.

// proposal is what a primary keeps about its move besides the record.
type proposal struct {
	proposed wire.ID // by this process, in this term
	polledAt time.Duration
}

// BeginMove proposes to move slots to a primary. It reports false if another
// move must end first. A proposal that meets another is withdrawn, and vanishes.
func (m *Machine) BeginMove(now time.Duration, id wire.ID, set *slots.Set, to wire.ID) (bool, error) {
	m.advance(now)
	target := m.byID[to]
	if target == nil {
		return false, ErrUnknownNode
	}
	move := wire.Move{Phase: wire.Proposed, ID: id, Shard: target.Shard, Node: to, Slots: set.Ranges()}
	if err := m.obstacleTo(&move); err != nil {
		return false, err
	}
	// A claim that the target has yet to give up would look like the move's end.
	if m.self.Move.Phase != wire.NoMove || m.hasRival(&move) || overlaps(target.Slots, move.Slots) {
		return false, nil
	}
	m.proposed = id
	m.setMove(move)
	m.runMove()
	return true, nil
}

// DecideMove asks for a move to be committed or aborted. To commit, the slots
// must be paused and the target must hold all their keys. It does nothing once
// an outcome has been asked for.
func (m *Machine) DecideMove(now time.Duration, id wire.ID, commit bool) {
	m.advance(now)
	switch move := &m.self.Move; {
	case move.ID != id || m.proposed != id:
	case commit && move.Phase == wire.Copying:
		m.setPhase(wire.Committing)
	case !commit && (move.Phase == wire.Proposed || move.Phase == wire.Copying):
		m.setPhase(wire.Aborting)
	}
	m.runMove()
}

// obstacleTo returns why an undecided move of this node's cannot go on, or nil.
func (m *Machine) obstacleTo(move *wire.Move) error {
	target := m.leaders[move.Shard]
	switch {
	case len(move.Slots) == 0 || !covers(m.self.owned, move.Slots):
		return errors.New("this node does not own all of the slots")
	case target == nil || target.ID != move.Node || target == m.self:
		return errors.New("the target is not another shard's primary")
	case target.failed:
		return errors.New("the target has failed")
	case hasOpen(m.self, move.Slots) || hasOpen(target, move.Slots):
		return errors.New("a slot is being migrated key by key")
	}
	return nil
}

// hasRival reports whether another move shares a shard with this node's, or
// would change who votes at the same time as it. Majorities of two electorates
// are sure to overlap only if those differ by one voter.
func (m *Machine) hasRival(own *wire.Move) bool {
	return slices.ContainsFunc(m.movers, func(n *node) bool {
		theirs := &n.Move
		return n != m.self && (n.Shard == own.Shard || theirs.Shard == own.Shard || theirs.Shard == m.self.Shard ||
			theirs.Phase != wire.Taking && m.changesVoters(n, theirs) && m.changesVoters(m.self, own))
	})
}

func (m *Machine) changesVoters(source *node, move *wire.Move) bool {
	target := m.leaders[move.Shard]
	return target == nil || !target.owns || covers(move.Slots, source.owned)
}

func (m *Machine) setMove(move wire.Move) {
	move.Serial = m.self.Move.Serial + 1
	m.edit(func(r *wire.Record) { r.Move = move })
	m.polledAt = 0
}

func (m *Machine) setPhase(phase wire.Phase) {
	move := m.self.Move
	move.Phase = phase
	m.setMove(move)
}

// runMove takes this primary's part in a move as far as it can go now.
func (m *Machine) runMove() {
	for m.recompute(); len(m.movers) > 0 && m.self.IsPrimary(); m.recompute() {
		if m.stepMove(); !m.stale {
			break
		}
	}
	m.keepSeats()
	m.pollVoters()
}

// pollVoters asks for promises until a majority has stored this primary's record.
func (m *Machine) pollVoters() {
	if m.revoking && m.isStored() {
		m.revoking = false
	}
	m.becomeInformed()
	if m.awaitsVoters() && (m.polledAt == 0 || m.now-m.polledAt >= m.beat()) {
		m.polledAt = m.now
		for _, v := range m.voters {
			if v != m.self && !v.suspected && !m.hasAgreed(v) {
				m.ping(v)
			}
		}
	}
}

func (m *Machine) stepMove() {
	switch move := m.self.Move; move.Phase {
	case wire.NoMove:
		m.acceptMove()
	case wire.Proposed, wire.Copying:
		m.stepUndecided(&move)
	case wire.Committing, wire.Committed:
		switch {
		case m.isLeavingVoters():
			if m.isStored() && len(m.openVotes) == 0 {
				m.completeMove()
			}
		case m.isAbandoned(&move):
			m.notef("keeping the slots of move %s, as its target has left the cluster", move.ID)
			m.setMove(wire.Move{})
		case move.Phase == wire.Committing && m.isStored():
			m.notef("move %s is committed", move.ID)
			m.setPhase(wire.Committed)
		}
	case wire.Aborting:
		if m.isStored() {
			m.notef("move %s is aborted", move.ID)
			m.setMove(wire.Move{})
		}
	case wire.Taking:
		if m.isStored() {
			m.notef("taking the slots of move %s", move.ID)
			m.setMove(wire.Move{})
			m.seize(move.Slots...)
		}
	}
}

func (m *Machine) stepUndecided(move *wire.Move) {
	switch {
	case m.proposed != move.ID || m.obstacleTo(move) != nil:
		m.setPhase(wire.Aborting)
	case move.Phase == wire.Copying:
	case m.hasRival(move):
		m.setMove(wire.Move{})
	case m.isStored():
		m.setPhase(wire.Copying)
	}
}

// acceptMove starts taking the slots of a committed move. The source lets go of
// them on seeing the claim, so this node's successor must be bound to make it too.
func (m *Machine) acceptMove() {
	for _, n := range m.movers {
		if n.Move.Phase != wire.Committed || n.Move.Shard != m.self.Shard {
			continue
		}
		if left := intersection(n.owned, n.Move.Slots); !left.IsEmpty() {
			m.setMove(wire.Move{Phase: wire.Taking, ID: n.Move.ID, Shard: n.Shard, Node: n.ID, Slots: left.Ranges()})
			return
		}
	}
}

// isMoveComplete reports whether this node's move has left it none of the slots.
func (m *Machine) isMoveComplete() bool {
	return m.self.Move.Cedes() && !overlaps(m.self.Slots, m.self.Move.Slots)
}

// isLeavingVoters reports whether this node's seat ends with its move. A later
// majority need not include any voter but this one of an election that it has
// voted in. So it stays until it knows how those ended, and a majority knows too.
func (m *Machine) isLeavingVoters() bool {
	return m.isMoveComplete() && len(m.self.Slots) == 0 && !m.hasListedSeats()
}

func (m *Machine) completeMove() {
	target := m.leaders[m.self.Move.Shard]
	if target != nil { // nobody may see the slots given up without seeing who has them
		m.causes = append(m.causes, target.Record)
	}
	m.setMove(wire.Move{})
	if len(m.self.Slots) == 0 && target != nil && m.settings.AllowMigration {
		m.follow(target)
	}
}

// isAbandoned reports whether an operator has done away with the target's shard.
// Not knowing the shard is no proof of that.
func (m *Machine) isAbandoned(move *wire.Move) bool {
	target := m.byID[move.Node]
	return m.leaders[move.Shard] == nil && (m.tombstone(move.Node).InForce() || target != nil && target.Shard != move.Shard)
}

func (m *Machine) awaitsVoters() bool {
	phase := m.self.Move.Phase
	return m.asking && (m.revoking || m.uninformed || m.reseating || m.isLeavingVoters() || phase != wire.NoMove && phase != wire.Copying && phase != wire.Committed)
}

func (m *Machine) hasAgreed(voter *node) bool {
	return voter.grant.askedAt >= m.electorateSince && (voter.grant.inSyncDigest == m.inSyncDigest || !voter.isExtensible())
}

// isStored reports whether every successor of this primary will know its Move and its InSync.
// One that owns no slot can have no successor.
func (m *Machine) isStored() bool {
	return !m.self.owns || m.asking && m.agreements+1 >= m.majority() && len(m.undisputed(m.hasAgreed)) >= m.majority()
}

// incoming returns the slots that are on their way to this node's shard.
func (m *Machine) incoming() (set slots.Set) {
	for _, n := range m.movers {
		if move := moveViewOf(n); move.Target == m.self.Shard {
			addRanges(&set, move.Slots)
		}
	}
	return set
}

// MoveView is a move as one of its two sides states it.
type MoveView struct {
	ID             wire.ID
	Phase          wire.Phase
	Source, Target wire.ID // shards
	Slots          []slots.Range
}

func moveViewOf(n *node) MoveView {
	t := MoveView{ID: n.Move.ID, Phase: n.Move.Phase, Source: n.Shard, Target: n.Move.Shard, Slots: n.Move.Slots}
	if t.Phase == wire.Taking {
		t.Source, t.Target = t.Target, t.Source
	}
	return t
}
