package protocol

import "time"

// A primary that has lost all its replicas gets a spare one from the shard
// that has the most. Every replica works out the same choice, so only one moves.

// orphanGrace leaves time for the replicas to follow after a failover.
const orphanGrace = 5 * time.Second

func (m *Machine) moveToOrphan() {
	if m.now-m.orphansSoughtAt < orphanGrace/10 {
		return
	}
	m.orphansSoughtAt = m.now
	var orphan *node
	for _, v := range m.owners {
		// A primary that never had a replica is meant to have none.
		switch {
		case v.failed || !v.hadReplicas && v.Term == 0 || countReplicas(v, isWorking) > 0:
			v.orphanedAt = 0
		case v.orphanedAt == 0:
			v.orphanedAt = m.now
		case orphan == nil && m.now-v.orphanedAt > orphanGrace:
			orphan = v
		}
	}
	if orphan != nil && m.settings.AllowMigration && !m.settings.Quorum && m.manual == nil && m.spareReplica() == m.self && !m.isDown() {
		m.notef("moving to node %s, which has no replica", orphan)
		m.follow(orphan)
	}
}

// spareReplica returns the replica with the lowest ID in the best covered
// shards, or nil if none can be spared.
func (m *Machine) spareReplica() (spare *node) {
	most := m.settings.MigrationBarrier + 1
	for _, v := range m.owners {
		count := countReplicas(v, isCovering)
		if v.suspected || v.failed || count < max(most, 2) {
			continue
		}
		if count > most {
			most, spare = count, nil
		}
		for _, n := range v.replicas {
			if isCovering(n) && (spare == nil || n.ID.Compare(spare.ID) < 0) {
				spare = n
			}
		}
	}
	return spare
}

func isWorking(n *node) bool  { return !n.failed }
func isCovering(n *node) bool { return !n.failed && n.Synced }

func countReplicas(primary *node, counts func(*node) bool) (count int) {
	for _, n := range primary.replicas {
		if counts(n) {
			count++
		}
	}
	return count
}
