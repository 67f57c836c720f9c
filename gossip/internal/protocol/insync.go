package protocol

import (
	"math"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/lineage"
)

// A primary lists in its record the replicas that are in step with it. One is
// behind while it lacks a write that is maxLag old, or that was made while its
// link was down. So that the list can be trusted, the primary acknowledges no
// write while a replica that passes for in step has no link, nor until a
// majority of the voters has stored that it no longer does.
//
// Votes pass only between nodes that agree on every voter's list. So a
// candidate knows what any majority has stored of it, and so does every later voter.
//
// A replica that catches up need not wait to be listed, as its primary may die
// just then. It counts as in step until the list revokes the link that it caught up on.

const (
	// maxLag is three of a replica's acknowledgement periods.
	maxLag = 3 * time.Second
	// lagResolution is the least time between two samples of the primary's offset.
	lagResolution = 50 * time.Millisecond
)

// followers is a primary's account of its replicas, for one tenure.
type followers struct {
	tenure  lineage.Tenure // zero until the node's data has entered it
	list    []*follower    // in order of ID
	written []sample       // the first is the newest that is maxLag old, once any is
	revoked lineage.LinkID
	// revoking is set until a majority has stored that some replica is not in step.
	revoking bool
	// doubting is set while a replica seems to lag, but this node may just not hear it.
	doubting bool
}

type sample struct {
	offset int64
	at     time.Duration
}

type follower struct {
	id wire.ID
	lineage.Link
	inStep bool
	// trusted says that it would stand at once, because it is listed or by its link.
	trusted bool
	// It had every write that was made before completeAt, which is zero if that
	// is unknown. It will have had those before next.at when it reports next.offset.
	completeAt time.Duration
	next       sample
}

// Clearance says which of a primary's writes the voters know enough for.
type Clearance struct {
	// Offset is where they end, or -1.
	Offset int64
	// Later ones are cleared too until the Changes of the lineage.Status exceed these.
	Changes uint64
}

// Clearance returns which writes this primary may acknowledge, while it has its lease.
func (m *Machine) Clearance() Clearance {
	data := &m.status.Lineage
	switch {
	case m.self.InSync == nil:
		return Clearance{-1, math.MaxUint64}
	case m.followers.tenure != m.ownTenure() || m.revoking || m.doubting:
		return Clearance{Offset: -1}
	case slices.ContainsFunc(m.followers.list, func(f *follower) bool { return f.trusted && !m.reaches(f) }):
		return Clearance{Offset: data.Written}
	}
	return Clearance{data.Written, data.Changes}
}

func (m *Machine) ownTenure() lineage.Tenure {
	return lineage.Tenure{Term: m.self.Term, Run: m.stamp.Boot}
}

// reviewFollowers brings this primary's list up to date.
func (m *Machine) reviewFollowers() {
	data := &m.status.Lineage
	if !m.self.IsPrimary() || m.recovering || data.Tenure != m.ownTenure() {
		return
	}
	if m.followers.tenure != data.Tenure {
		m.beginTenure(data)
	}
	for _, link := range data.Links {
		m.noteLink(link)
	}
	aged := m.agedOffset(data.Written)
	if m.doubt(aged); m.doubting {
		aged = -1
	}
	next := wire.InSync{}
	m.followers.list = slices.DeleteFunc(m.followers.list, func(f *follower) bool {
		m.judge(f, data.Written, aged)
		switch {
		case f.inStep:
			next.InStep = append(next.InStep, f.id)
		case m.isValid(f):
			next.Behind = append(next.Behind, f.id)
		default:
			return !f.trusted && !slices.ContainsFunc(data.Links, func(l lineage.Link) bool { return l.Node == f.Node })
		}
		return false
	})
	next.Revoked = m.revoked
	m.publishInSync(next)
}

// beginTenure takes over the list of the last primary, or of this node's last run.
func (m *Machine) beginTenure(data *lineage.Status) {
	m.followers = followers{tenure: data.Tenure, revoked: lineage.LinkID{Tenure: data.Tenure}, revoking: true}
	if m.self.InSync != nil {
		for _, id := range m.self.InSync.InStep {
			f := m.followerOf(id)
			f.Link = lineage.Link{Node: id.String(), MadeAt: data.Start, LostAt: data.Start, Acked: data.Start}
			f.inStep, f.trusted, f.completeAt = true, true, m.now
		}
	}
}

func (m *Machine) followerOf(id wire.ID) *follower {
	list := &m.followers.list
	i, found := slices.BinarySearchFunc(*list, id, func(f *follower, id wire.ID) int { return f.id.Compare(id) })
	if !found {
		*list = slices.Insert(*list, i, &follower{id: id})
	}
	return (*list)[i]
}

func (m *Machine) noteLink(link lineage.Link) {
	if id, err := wire.ParseID(link.Node); err == nil {
		f := m.followerOf(id)
		f.trusted = f.trusted || link.Serial != f.Serial
		f.Link = link
	}
}

// agedOffset returns where the writes end that are maxLag old, or -1.
func (m *Machine) agedOffset(written int64) int64 {
	samples := m.followers.written
	if last := len(samples) - 1; last < 0 || samples[last].offset != written && m.now-samples[last].at >= lagResolution {
		samples = append(samples, sample{written, m.now})
	}
	for len(samples) > 1 && m.now-samples[1].at >= maxLag {
		samples = samples[1:]
	}
	if m.followers.written = samples; m.now-samples[0].at < maxLag {
		return -1
	}
	return samples[0].offset
}

// doubt keeps a primary that can send but not receive from blaming its replicas,
// which would delay its own replacement. It must hear the voters first.
func (m *Machine) doubt(aged int64) {
	lags := slices.ContainsFunc(m.followers.list, func(f *follower) bool {
		return f.trusted && f.Acked < aged && (f.inStep || f.MadeAt < aged)
	})
	m.doubting = lags && m.self.owns && !m.sealing && !m.hearsMajority(maxLag/3)
	if !m.doubting {
		return
	}
	for _, v := range m.voters {
		if v != m.self && !v.suspected {
			v.nextPing = min(v.nextPing, v.pingedAt+maxLag/6)
		}
	}
}

// reaches reports whether a replica's link works. One that is cut off looks up
// until repl-timeout. Silence alone may be this node's fault, so the voters must agree.
func (m *Machine) reaches(f *follower) bool {
	n := m.byID[f.id]
	return f.Up && !(f.Silent && n != nil && n.failed)
}

func (m *Machine) judge(f *follower, written, aged int64) {
	up, lostAt := m.reaches(f), f.LostAt
	if f.Up {
		lostAt = f.Acked
	}
	// One that misses a write has been behind since it lost its link, however idle this node was.
	if up && f.Acked >= written {
		f.next = sample{written, m.now}
	}
	if f.Acked >= f.next.offset {
		if f.completeAt = max(f.completeAt, f.next.at); up {
			f.next = sample{written, m.now}
		}
	}
	// A primary that is about to stop will not be there when the last writes have aged.
	if !f.Up && m.sealing {
		aged = written
	}
	switch {
	case f.trusted && (aged > max(f.Acked, f.MadeAt) || !up && written > lostAt):
		m.revoke(f, f.Serial)
		f.trusted = false
	case f.inStep && f.Acked < aged: // it may yet catch up on its present link
		m.revoke(f, max(f.Serial, 1)-1)
	case up && f.Acked >= max(f.MadeAt, aged):
		f.inStep, f.trusted = true, true
	}
}

func (m *Machine) revoke(f *follower, serial uint64) {
	if f.inStep && m.self.InSync != nil {
		m.notef("replica %s has fallen behind", f.id)
	}
	f.inStep, m.revoking = false, true
	m.revoked.Serial = max(m.revoked.Serial, serial)
}

// isValid reports whether a replica has been behind for no longer than it
// allows. The time counts only for as long as the voters hear this primary.
func (m *Machine) isValid(f *follower) bool {
	n := m.byID[f.id]
	switch {
	case n == nil || n.Shard != m.self.Shard || f.completeAt == 0:
		return false
	case !m.isLeased() && m.self.InSync != nil && slices.Contains(m.self.InSync.Behind, f.id):
		return true
	}
	return n.ValidityFactor == 0 || (m.now-f.completeAt)/m.settings.NodeTimeout < time.Duration(n.ValidityFactor)
}

func (m *Machine) publishInSync(next wire.InSync) {
	switch old := m.self.InSync; {
	case !m.keepsInSync():
		if m.revoking, m.doubting = false, false; old != nil {
			m.edit(func(r *wire.Record) { r.InSync = nil })
		}
	case old == nil || old.Revoked != next.Revoked || !slices.Equal(old.InStep, next.InStep) || !slices.Equal(old.Behind, next.Behind):
		next.Serial, m.polledAt = m.self.Version+1, 0
		m.edit(func(r *wire.Record) { r.InSync = &next })
	}
}

// keepsInSync reports whether the shard needs a list, and all who would act on it understand it.
func (m *Machine) keepsInSync() bool {
	return m.votersExtended && !slices.ContainsFunc(m.members, func(n *node) bool { return !n.Extended }) &&
		slices.ContainsFunc(m.members, func(n *node) bool { return !n.Quorum || !m.self.Quorum })
}

// inheritInSync returns the list with which this node begins to lead in term.
func (m *Machine) inheritInSync(former *node, term uint64) *wire.InSync {
	if former.InSync == nil || former.Shard != m.self.Shard {
		return nil
	}
	inStep := slices.DeleteFunc(slices.Clone(former.InSync.InStep), func(id wire.ID) bool { return id == m.self.ID })
	if former != m.self && !former.has(wire.Yielding) {
		inStep = append(inStep, former.ID)
		slices.SortFunc(inStep, wire.ID.Compare)
	}
	tenure := lineage.Tenure{Term: term, Run: m.stamp.Boot}
	return &wire.InSync{Serial: m.self.Version + 1, InStep: inStep, Revoked: lineage.LinkID{Tenure: tenure}}
}
