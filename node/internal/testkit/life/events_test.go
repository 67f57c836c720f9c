package life

import (
	"fmt"
	"slices"
	"time"
)

// chapterEvents returns what may happen, each as often as it is likely. A chapter
// leaves some kinds out and favours others, so that rare ones meet.
func (w *world) chapterEvents() []func() {
	events := []func(){w.restartOne}
	for _, e := range []struct {
		weight int
		run    func()
	}{
		{14, w.endOne}, {8, w.startOne}, {10, w.restartOne}, {10, w.restartMany}, {5, w.strikeAtDisk},
		{6, w.isolate}, {3, w.cutLink}, {2, w.dropLinks}, {2, w.split}, {4, w.heal},
		{5, w.changeShard}, {2, w.addNode}, {2, w.addShard}, {2, w.forgetNode}, {5, w.failOver},
		{7, w.moveAtomically}, {5, w.moveByKey}, {2, w.flush}, {3, w.snapshot}, {3, w.toggleClients},
	} {
		events = append(events, slices.Repeat([]func(){e.run}, e.weight*pick(w, []int{0, 1, 1, 4}))...)
	}
	return events
}

// happen makes one thing happen. What cannot be done at the moment is left out.
func (w *world) happen(events []func()) {
	pick(w, events)()
	w.sleep(0)
	w.auditAll()
}

// pause waits for anything from no time at all to several validity periods.
func (w *world) pause() {
	draw := w.rng.IntN(100)
	if w.hectic {
		draw = draw * 2 / 3
	}
	switch {
	case draw < 25:
		w.sleep(w.between(0, 3*w.weather.MaxDelay))
	case draw < 60:
		w.sleep(w.between(0, w.nodeTimeout/2))
	case draw < 90:
		w.sleep(w.between(w.nodeTimeout/2, 2*w.nodeTimeout))
	default:
		w.sleep(w.between(4*w.nodeTimeout, 9*w.nodeTimeout))
	}
}

// choose picks a machine that passes a test, as a rule from the shard in focus.
func (w *world) choose(test func(*machine) bool) *machine {
	near := w.where(func(m *machine) bool { return m.shard == w.focus && test(m) })
	if w.chance(80) && len(near) > 0 {
		return pick(w, near)
	}
	return pick(w, w.where(test))
}

func (w *world) chooseShard() *shard {
	if other := pick(w, w.shards); w.chance(30) {
		return other
	}
	return w.focus
}

func (w *world) members(s *shard) []*machine {
	return w.where(func(m *machine) bool { return m.shard == s })
}

func (m *machine) leads() bool     { return m.shard != nil && m.shard.leader.machine == m }
func (m *machine) isReplica() bool { return m.isReady() && m.shard != nil && !m.saysPrimary() }

func (w *world) randomEnding() ending { return pick(w, []ending{stopped, killed, powerCut}) }

// strike ends nodes, at times with writes on their way, and waits for them to be gone.
func (w *world) strike(how ending, victims ...*machine) {
	if w.chance(50) {
		w.hurry()
		w.sleep(w.between(0, 2*w.weather.MaxDelay))
	}
	for _, m := range victims {
		if m.isUp() {
			w.end(m, how)
		}
	}
	w.sleep(0)
	w.awaitStops()
}

func (w *world) awaitStops() {
	stopping := func(m *machine) bool { return m.isUp() && m.process().stopping }
	if !w.await(time.Minute, func() bool { return !slices.ContainsFunc(w.machines, stopping) }) {
		w.failf("%v do not stop", w.where(stopping))
	}
}

func (w *world) endOne() {
	if m := w.choose((*machine).isUp); m != nil {
		w.strike(w.randomEnding(), m)
	}
}

func (w *world) startOne() {
	if m := w.choose((*machine).isDown); m != nil {
		w.start(m)
	}
}

func (w *world) restartOne() {
	if m := w.choose((*machine).isUp); m != nil {
		w.restart(m)
	}
}

func (w *world) restart(m *machine) {
	w.strike(w.randomEnding(), m)
	if w.pause(); m.isDown() {
		w.start(m)
	}
}

// restartMany ends a shard or the whole cluster, at once or in turn, and starts it in any order.
func (w *world) restartMany() {
	victims, how := w.members(w.focus), w.randomEnding()
	if w.chance(50) {
		victims = w.where(func(*machine) bool { return true })
	}
	if w.chance(50) {
		w.strike(how, victims...)
	} else {
		for _, m := range w.shuffled(victims) {
			w.strike(how, m)
			w.sleep(w.between(0, time.Second))
		}
	}
	if w.pause(); len(w.where((*machine).isUp)) == 0 && w.chance(30) {
		time.Sleep(w.between(time.Minute, time.Hour))
	}
	w.startAll(victims)
}

// startAll now and then keeps one node waiting for longer than an election takes.
func (w *world) startAll(machines []*machine) {
	late := w.choose(func(m *machine) bool { return m.isDown() && slices.Contains(machines, m) })
	if w.chance(50) {
		late = nil
	}
	gap := pick(w, []time.Duration{0, 100 * time.Millisecond, time.Second})
	for _, m := range w.shuffled(machines) {
		if m.isDown() && m != late {
			w.start(m)
			w.sleep(w.between(0, gap))
		}
	}
	if late != nil {
		w.sleep(w.between(0, 3*w.nodeTimeout))
		w.start(late)
	}
}

// arm has a node, its shard or the whole cluster end at one of that node's next changes to its disk.
func (w *world) arm(m *machine, snapshots bool) {
	t := &trap{snapshots: snapshots, how: pick(w, []ending{killed, powerCut})}
	skip := w.rng.IntN(12)
	if snapshots {
		skip %= 4
	}
	t.skip.Store(int32(skip))
	victims := pick(w, [][]*machine{nil, w.members(m.shard), w.machines})
	for _, victim := range append([]*machine{m}, victims...) {
		t.victims = append(t.victims, victim.process())
	}
	w.tell("%s is to be struck at its disk, with %v", m, victims)
	m.process().trap.Store(t)
}

// strikeAtDisk ends nodes in the middle of a save, a rewrite, an election or a plain write.
func (w *world) strikeAtDisk() {
	if m := w.choose((*machine).isReady); m != nil {
		if w.arm(m, false); w.chance(50) {
			w.snapshotOn(m)
		}
	}
}

func (w *world) snapshot() {
	if m := w.choose((*machine).isReady); m != nil {
		w.snapshotOn(m)
	}
}

func (w *world) snapshotOn(m *machine) {
	if m.keeping.isAOF() {
		w.order(m, "BGREWRITEAOF")
	} else if m.keeping == saveRules {
		w.order(m, "BGSAVE")
	}
}

func (w *world) cut(side, other []*machine) {
	w.tell("%v are cut off from %v", side, other)
	for _, a := range side {
		for _, b := range other {
			w.network.Cut(a.addr, b.addr)
			w.cutUntil[[2]*machine{a, b}], w.cutUntil[[2]*machine{b, a}] = never, never
			w.noteStall(a, b)
			w.noteStall(b, a)
		}
	}
}

func (w *world) cutOff(side ...*machine) {
	w.cut(side, w.where(func(m *machine) bool { return !slices.Contains(side, m) }))
}

// isolate cuts a node off. At times its shard's primary dies, much later, as the network heals.
func (w *world) isolate() {
	m := w.choose((*machine).isUp)
	if m == nil {
		return
	}
	if w.cutOff(m); m.isReplica() && w.chance(40) {
		w.sleep(w.between(0, 7*w.nodeTimeout))
		w.strike(w.randomEnding(), m.shard.leader.machine)
		w.heal()
		w.sleep(w.between(0, 3*w.nodeTimeout))
	}
}

func (w *world) cutLink() {
	if m := w.choose((*machine).isReplica); m != nil && !m.leads() {
		w.cut([]*machine{m}, []*machine{m.shard.leader.machine})
	}
}

// dropLinks closes a primary's links to its replicas, which then reconnect.
func (w *world) dropLinks() {
	w.hurry()
	w.order(w.chooseShard().leader.machine, "CLIENT", "KILL", "TYPE", "replica")
}

func (w *world) split() { w.cutOff(w.where(func(*machine) bool { return w.chance(40) })...) }

func (w *world) heal() {
	const retransmission = 400 * time.Millisecond
	healed := false
	for pair, until := range w.cutUntil {
		if until == never {
			w.cutUntil[pair], healed = w.now()+retransmission, true
		}
	}
	if healed {
		w.tell("the network heals")
		w.network.Heal()
	}
}

// changeShard at times ends nodes between the replica's full sync and the snapshot that follows it.
func (w *world) changeShard() {
	m := w.choose(func(m *machine) bool { return m.isReady() && !m.leads() })
	if m == nil {
		return
	}
	to := pick(w, slices.DeleteFunc(slices.Clone(w.shards), func(s *shard) bool { return s == m.shard }))
	if to == nil {
		return
	}
	if m.shard != nil {
		m.shard.doubt(m)
	}
	if isError(w.order(m, "CLUSTER", "REPLICATE", to.leader.id)) {
		return
	}
	if w.focus = to; w.chance(50) {
		w.await(time.Second, func() bool { return m.process().replacedAt == w.now() })
		w.sleep(w.between(0, w.slowness/2))
		victims := pick(w, [][]*machine{w.members(to), w.where((*machine).isUp)})
		w.strike(pick(w, []ending{killed, powerCut}), victims...)
		w.pause()
		w.startAll(victims)
	}
}

const maxMachines = 12

func (w *world) addNode() {
	if primary := w.chooseShard().leader.machine; primary.isReady() && len(w.machines) < maxMachines {
		m := w.addMachine()
		w.tell("%s is added as a replica of %s", m, primary)
		w.join(m, primary, w.nodeTimeout)
	}
}

// addShard makes a shard that votes only for as long as it keeps the slot that it is given.
func (w *world) addShard() {
	known := w.chooseShard().leader.machine
	if !known.isReady() || len(w.machines)+w.replicas[0] >= maxMachines {
		return
	}
	primary := w.addMachine()
	s := w.newShard(primary)
	s.added = true
	w.tell("%s is added as the primary of %s", primary, s.name)
	w.call(primary, "CLUSTER", "MEET", known.addr.String(), fmt.Sprint(clientPort))
	for range w.replicas[0] {
		w.join(w.addMachine(), primary, w.nodeTimeout)
	}
	w.noteWhole(s)
	w.pause()
	if slot, m := w.planMove(s); slot != nil {
		w.orderMove(slot, m)
	}
}

func (w *world) join(m, primary *machine, patience time.Duration) bool {
	w.call(m, "CLUSTER", "MEET", primary.addr.String(), fmt.Sprint(clientPort))
	return w.await(patience, func() bool {
		return m.process().view.Node(primary.id) != nil && !isError(w.call(m, "CLUSTER", "REPLICATE", primary.id))
	})
}

// forgetNode retires a replica for good, while its primary is in charge.
func (w *world) forgetNode() {
	m := w.choose(func(m *machine) bool { return m.shard != nil && !m.leads() && w.isServing(m.shard) })
	if m == nil {
		return
	}
	s := m.shard
	w.strike(w.randomEnding(), m)
	w.sleep(w.nodeTimeout) // any election that it stood in is over
	if m.isUp() || m.leads() || !w.isServing(s) {
		return
	}
	w.tell("%s is forgotten", m)
	s.doubt(m)
	m.forgotten = true
	for _, other := range w.where((*machine).isReady) {
		w.call(other, "CLUSTER", "FORGET", m.id)
	}
}

func (w *world) failOver() {
	m, mode := w.choose((*machine).isReplica), pick(w, []string{"", "", "", "FORCE", "TAKEOVER"})
	switch {
	case m == nil:
	case mode == "" || !w.agreeOnSlots(m):
		w.hurry()
		w.order(m, "CLUSTER", "FAILOVER")
	case mode == "FORCE" && w.quorum: // it voids no promise
		w.order(m, "CLUSTER", "FAILOVER", mode)
	default:
		w.override(m, mode)
	}
}

func (w *world) override(m *machine, mode string) {
	p, s := m.process(), m.shard
	w.overridden = true
	s.overrides = append(s.overrides, &override{at: w.now(), by: p, held: p.memory, took: p == s.leader, term: s.term})
	w.order(m, "CLUSTER", "FAILOVER", mode)
}

// agreeOnSlots reports whether a node knows where each slot is, as it must before an operator overrides an election for it.
func (w *world) agreeOnSlots(m *machine) bool {
	v := m.process().view
	return !slices.ContainsFunc(w.slots, func(s *slot) bool {
		owner := v.Owner(s.number)
		return owner == nil || !w.votes(m.shard) || owner.ShardID != s.shard.id || len(s.orders) > 0
	})
}

// flush sends FLUSHALL to a primary, even to one that is fenced.
func (w *world) flush() {
	sh := w.chooseShard()
	p := sh.leader
	if !p.alive() || slices.ContainsFunc(w.slots, func(s *slot) bool { return s.open != nil }) {
		return
	}
	defer func(quiet bool) { w.quiet = quiet }(w.quiet)
	w.quiet = true
	for _, s := range w.slots {
		s.flushing = s.shard == sh || s.orders[sh] != nil
	}
	before, model := p.memory, write{deletes: true, keyless: true, sent: w.now()}
	reply := w.order(p.machine, "FLUSHALL")
	w.acknowledge(&model, p)
	for _, s := range w.slots {
		reached := s.flushing && !isRefusal(reply) && (s.shard == sh || p.owns(s))
		if s.flushing = false; !reached {
			continue
		}
		s.client.overruled = true
		certain := !isError(reply) && s.shard == sh && len(s.orders) == 0
		for _, k := range s.keys {
			switch {
			case k.promise != nil && k.promise.deletes:
			case certain && before[k.number]:
				wr := model
				wr.key, k.promise = k, &wr
			default:
				k.promise = nil
			}
		}
	}
}

func (w *world) toggleClients() {
	if w.quiet = !w.quiet; w.quiet {
		w.tell("the clients rest")
	} else {
		w.tell("the clients go on")
	}
}
