package life

import (
	"slices"
	"time"
)

// This file is the loss table of docs/concepts/cluster.md. It asks only what the world
// has seen for itself: what each node held, how it ended, and who could reach whom.

const (
	// moment covers a write's way to a replica, and what the world cannot see between two glances.
	moment = 2*glance + 3*maxDelay
	// stall is the table's "about three seconds": three periods of acknowledgement, and one to notice.
	stall = 4 * time.Second
)

// excuse returns the row that allows the loss of a write, or "".
func (w *world) excuse(wr *write) string {
	s := wr.key.slot
	for _, o := range s.shard.overrides {
		if o.drops(wr) {
			return "an operator overrode the election"
		}
	}
	if w.quorum {
		return ""
	}
	for _, next := range s.shard.successions {
		if !next.drops(wr) {
			continue
		}
		if next.restarted != nil && w.isInNoCopy(wr, next) {
			return "the primary restarted, and no copy had them"
		}
		if next.to.machine != next.from.machine && !next.wasBack {
			if row := w.electionRow(wr, next); row != "" {
				return row
			}
		}
	}
	return ""
}

// drops reports whether the predecessor had a write, and the successor did not.
func (next *succession) drops(wr *write) bool {
	return next.at >= max(wr.sent, wr.key.slot.since) && !wr.isIn(next.held) &&
		(wr.by == next.from || slices.ContainsFunc(next.heldOnce, wr.agrees))
}

// drops covers what the successor lacked, and what others accepted until they heard of it.
func (o *override) drops(wr *write) bool {
	if !o.took || o.at < wr.key.slot.since {
		return false
	}
	return wr.sent <= o.at && !wr.isIn(o.held) || wr.at > o.at && wr.by != o.by && wr.term <= o.term
}

func (w *world) electionRow(wr *write, next *succession) string {
	replica := next.to
	// Voters last heard the primary up to a heartbeat, or two if one was lost, before it went away.
	heartbeats := 2 * w.nodeTimeout / 3
	stayedAway := next.at-next.heardAt >= w.nodeTimeout-heartbeats/2
	// A write ages only while its own primary is heard. A later one that writes nothing does not put a replica behind.
	age := wr.by.inTouchAt - wr.at
	stalled := slices.Contains(wr.stalled, replica.machine) && age <= stall+heartbeats
	last := wr.by.ending != stopped && age <= moment
	restarted := replica.started > wr.at
	switch {
	case wr.cutOffFor > 0 && wr.keyless:
		return "a fenced primary took a flush"
	case wr.cutOffFor > 0 && wr.cutOffFor <= w.nodeTimeout*9/10+moment:
		return "the primary was cut off with clients"
	case !restarted && (stalled || last):
		return "on their way to the replica"
	case !restarted && stayedAway && (w.validityFactor == 0 || wr.at >= next.heardAt-time.Duration(w.validityFactor)*w.nodeTimeout-heartbeats-moment):
		return "a replica that was behind was elected"
	case restarted && stayedAway && replica.keeping != nothing && w.filesMayLack(wr, replica, stalled, last):
		return "a restarted replica's files lacked them"
	}
	return ""
}

// filesMayLack reports whether a restarted replica was in step although its files lack a write.
func (w *world) filesMayLack(wr *write, replica *process, stalled, last bool) bool {
	if wr.isIn(w.load(replica.found)) {
		return false
	}
	for _, earlier := range slices.Backward(replica.processes[:slices.Index(replica.processes, replica)]) {
		if earlier.memory != nil && wr.agrees(earlier.memory) && earlier.ended >= wr.sent {
			return !earlier.mustKeep(wr)
		}
		// The write was on its way when one of the two ended.
		if earlier.started < wr.sent && earlier.ended >= wr.sent-moment && (last || earlier.ending != stopped && earlier.ended <= wr.at+moment) {
			return true
		}
	}
	return stalled
}

// isInNoCopy reports whether a write is in neither a restarted primary's files nor a replica that counts.
func (w *world) isInNoCopy(wr *write, next *succession) bool {
	if next.from.mustKeep(wr) || wr.isIn(w.load(next.restarted.found)) {
		return false
	}
	return !slices.ContainsFunc(next.replicas, func(r witness) bool {
		return wr.isIn(r.memory) || r.files != nil && wr.isIn(w.load(r.files))
	})
}

// mustKeep reports whether a process that had a write has promised, by its settings, to leave it in its files.
func (p *process) mustKeep(wr *write) bool {
	switch {
	case p.ending == stopped:
		return p.keeping != nothing
	case !p.keeping.isAOF() || wr.by != p || p.mayBeRewriting():
		return false
	case p.keeping == aofAlways || p.keeping == aofEverysec && wr.at < p.ended-2*time.Second:
		return true
	}
	return !slices.ContainsFunc(p.processes, func(run *process) bool { return run.started >= p.started && run.ending == powerCut })
}

// mayBeRewriting reports whether a process ended so soon after a full sync that its AOF may not have followed yet.
func (p *process) mayBeRewriting() bool { return p.ended-p.replacedAt < 2*p.world.slowness+time.Second }

// vouches reports whether a quorum's member still counts after the way in which it has ended.
func (p *process) vouches() bool {
	if p.ending == stopped {
		return p.keeping != nothing
	}
	return !p.mayBeRewriting() && (p.keeping == aofAlways || p.keeping.isAOF() && p.ending == killed)
}

func (s *shard) doubt(m *machine) {
	if s.doubted != nil {
		s.doubted[m] = true
	}
}

// mayHaveLostMajority reports whether a shard with quorum durability has a right to stay down.
func (s *shard) mayHaveLostMajority() bool {
	return len(s.doubted) > 0 && 2*len(s.doubted) >= s.members
}
