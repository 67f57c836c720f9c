package life

import (
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
)

// A shard is followed from one primary to the next.
type shard struct {
	name, id string
	// added says that it has no slots but those that are moved to it.
	added bool
	// leader is the process that was last elected, or that last resumed after a restart.
	leader *process
	term   uint64

	successions []*succession
	overrides   []*override

	// These are for quorum durability: how many members it had when it was last
	// whole, and who has since left or may have lost what it acknowledged.
	members int
	doubted map[*machine]bool
}

// A succession is a change of a shard's leader, with the facts that the loss table asks about.
type succession struct {
	at       time.Duration
	from, to *process
	term     uint64
	held     holding   // by the successor
	heldOnce []holding // by its predecessor
	// heardAt is when the predecessor, or whoever last served before it, was last in touch with a majority.
	heardAt time.Duration
	// restarted is the predecessor's node's latest process, if it has had another since.
	restarted *process
	// wasBack says that this process had been in reach for a node timeout.
	wasBack  bool
	replicas []witness
}

// A witness is a replica that a restarted primary has to reckon with.
type witness struct {
	*process
	memory holding
	files  *image // if it has no memory
}

// An override is an operator's FAILOVER FORCE or TAKEOVER.
type override struct {
	at   time.Duration
	by   *process
	held holding
	// term is that of the reign that it began, once took is set.
	term uint64
	took bool
}

// observe runs while every goroutine of the nodes is blocked.
func (w *world) observe() {
	for _, m := range w.machines {
		if p := m.process(); p.alive() {
			w.inspect(p)
		}
	}
	for _, m := range w.machines {
		w.noteLeadership(m.process())
	}
	for _, s := range w.shards {
		if p := s.leader; p.alive() && w.isInTouch(p) {
			p.inTouchAt = w.now()
		}
	}
	for _, m := range w.machines {
		if p := m.process(); p.alive() && p.isHalted() {
			w.bury(p)
		}
	}
	w.checkSoleWriter()
	for _, s := range w.slots {
		w.auditIfDue(s)
		w.work(s)
	}
	w.shards = slices.DeleteFunc(w.shards, w.isDissolved)
}

func (w *world) inspect(p *process) {
	if !isClosed(p.returned) {
		return
	}
	if p.failure != nil {
		if !p.isHalted() {
			w.failf("%s does not start: %v", p.name, p.failure)
		}
		return
	}
	if isClosed(p.node.Done()) && !p.isHalted() {
		if err := p.node.Wait(); err != nil || !p.stopping {
			w.failf("%s has exited: %v", p.name, err)
		}
		p.halt(stopped)
	}
	p.before = p.memory
	if p.closing {
		p.memory = p.parting
	} else if v := versionOf(p.node); v != p.version || p.memory == nil {
		if v.db != p.version.db && p.memory != nil {
			p.replacedAt = w.now()
		}
		p.memory, p.version = holdingOf(p.node), v
	}
	if p.memory[garbled] {
		w.failf("%s holds a key or value that nobody wrote", p.name)
	}
	// A halted process may have gone on to a view that its files do not have.
	if p.isHalted() && p.halted != stopped {
		return
	}
	p.view = p.node.Cluster.Agent.View()
	p.id, p.shard = p.view.Self.ID, w.shardOf(p.view.Self)
	if p.view.Self.IsPrimary() || p.node.Replication.Status().LinkUp {
		p.copyOf = p.shard
	}
}

func (w *world) shardOf(n *gossip.Node) *shard {
	if i := slices.IndexFunc(w.shards, func(s *shard) bool { return s.id == n.ShardID }); i >= 0 {
		return w.shards[i]
	}
	return nil
}

func (w *world) bury(p *process) {
	p.ending, p.ended = p.halted, p.haltedAt
	w.tell("%s %s", p.name, p.ending)
	w.tally.add("processes ended: " + string(p.ending))
	if p.ending == powerCut {
		p.darkUntil = never
	}
	for _, m := range w.machines {
		if slices.ContainsFunc(w.machines, func(judge *machine) bool { return judge.process().saysFailed(m, p.ended) }) {
			p.failed = append(p.failed, m)
		}
	}
	if s := p.shard; s != nil && w.quorum && !p.vouches() {
		s.doubt(p.machine)
	}
	w.dispose(p)
}

func (p *process) saysFailed(m *machine, at time.Duration) bool {
	if p.view == nil || p.ended < at {
		return false
	}
	n := p.view.Node(m.id)
	return n != nil && n.Failed
}

func (w *world) reaches(a, b *machine) bool {
	return a.isUp() && b.isUp() && !w.network.IsCut(a.addr, b.addr)
}

func (w *world) votes(sh *shard) bool {
	return !sh.added || slices.ContainsFunc(w.slots, func(s *slot) bool { return s.shard == sh })
}

// isDissolved reports whether a shard has lost its last slot, and its primary has joined another.
func (w *world) isDissolved(s *shard) bool { return !w.votes(s) && s.leader.shard != s }

func (w *world) noteLeadership(p *process) {
	s := p.shard
	if s == nil || !p.alive() || p.view == nil {
		return
	}
	// The process before may have stored its victory, and ended before it was seen.
	if born := p.bornAs; born.IsPrimary() && born.ShardID == s.id && born.Term > s.term && s.leader.machine != p.machine {
		earlier := p.processes[:len(p.processes)-1]
		for _, winner := range slices.Backward(earlier) {
			if winner.memory != nil {
				w.succeed(s, winner, born.Term)
				break
			}
		}
	}
	self := p.view.Self
	switch {
	case !self.IsPrimary() || p.view.Recovering || self.Term < s.term:
	case p == s.leader:
		s.term = self.Term
	case self.Term > s.term || p.machine == s.leader.machine || !s.leader.machine.saysPrimary():
		w.succeed(s, p, self.Term)
	}
}

func (m *machine) saysPrimary() bool {
	v := m.process().view
	return v == nil || v.Self.IsPrimary()
}

func (w *world) succeed(s *shard, to *process, term uint64) {
	from := s.leader
	next := &succession{
		at: w.now(), from: from, to: to, term: term,
		held: to.memory, heldOnce: []holding{from.before, from.memory}, heardAt: from.inTouchAt,
	}
	if latest := from.process(); latest != from {
		next.restarted = latest
		next.wasBack = w.now()-latest.started > w.slowness+w.nodeTimeout && w.reaches(from.machine, to.machine) && w.healedFor(from.machine) > w.nodeTimeout
		next.replicas = w.witnesses(s, from)
	}
	for _, o := range s.overrides {
		if o.by == to && !o.took && min(to.ended, w.now())-o.at < 10*time.Second {
			o.took, o.term = true, term
		}
	}
	if to.inTouchAt == 0 {
		to.inTouchAt = from.inTouchAt
	}
	s.leader, s.term, s.successions = to, term, append(s.successions, next)
	if to.machine == from.machine {
		w.tell("    %s resumes as the primary of %s, with %d keys", to.name, s.name, len(to.memory))
		w.tally.add("primaries resumed")
	} else {
		w.tell("    %s succeeds %s in %s, with %d keys", to.name, from.name, s.name, len(to.memory))
		w.tally.add("primaries replaced")
	}
}

// healedFor returns for how long no partition has touched a machine.
func (w *world) healedFor(m *machine) time.Duration {
	var latest time.Duration
	for _, other := range w.machines {
		latest = max(latest, w.cutUntil[[2]*machine{m, other}])
	}
	return w.now() - latest
}

// witnesses returns the replicas that count for a primary that has restarted, as
// they were at the glance before, when none could have copied its successor yet.
func (w *world) witnesses(s *shard, primary *process) (found []witness) {
	runs := primary.processes[slices.Index(primary.processes, primary):]
	for _, m := range w.where(func(m *machine) bool { return m.shard == s && m.copyOf == s && m != primary.machine && !m.bystander }) {
		p := m.process()
		hadFailed := slices.ContainsFunc(runs, func(run *process) bool { return slices.Contains(run.failed, m) })
		away := !w.reaches(m, primary.machine) || w.now()-max(p.started, w.cutUntil[[2]*machine{m, primary.machine}]) < w.nodeTimeout
		switch {
		case hadFailed && away:
		case !p.alive():
			found = append(found, witness{process: p, files: p.left})
		case p.before == nil:
			found = append(found, witness{process: p, files: p.found})
		default:
			found = append(found, witness{process: p, memory: p.before})
		}
	}
	return found
}

// isServing reports whether a shard's leader would answer a client.
func (w *world) isServing(s *shard) bool {
	p := s.leader
	return p.alive() && !p.closing && p.shard == s && p.view.Self.IsPrimary() && !p.view.Recovering && !p.node.Engine.IsReplica() &&
		(len(p.view.Self.Slots) == 0 || p.node.Cluster.Agent.Leased(time.Now())) && (!w.quorum || p.node.Cluster.Quorum.Ready() == nil)
}
