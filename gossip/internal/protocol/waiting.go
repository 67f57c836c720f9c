package protocol

import (
	"fmt"
)

// explainWait keeps Snapshot.Waiting true, and logs each new reason.
func (m *Machine) explainWait() {
	if reason := m.reasonToWait(); reason != m.waiting {
		m.waiting, m.out.Changed = reason, true
		if reason != "" {
			m.notef("%s", reason)
		}
	}
}

func (m *Machine) reasonToWait() string {
	if m.recovering && m.awaited != nil && !m.yielding && m.now-m.loadedAt > patience {
		return fmt.Sprintf("this primary has restarted, and waits for node %s, which may have more data: "+
			"start that node, or give its data up with CLUSTER FAILOVER FORCE on this one", m.awaited)
	}
	primary := m.primary()
	if primary == nil || !primary.owns || !primary.failed || !m.loaded {
		return ""
	}
	switch when, why := m.eligibility(); when {
	case never:
		return fmt.Sprintf("the primary has failed, and this replica does not stand because %s: "+
			"the shard waits for node %s, for a better replica, or for CLUSTER FAILOVER FORCE", why, primary)
	case deferred:
		return fmt.Sprintf("the primary has failed, and this replica may lack some of its writes: "+
			"it waits a node timeout for node %s before it stands", primary)
	default:
		return ""
	}
}
