package gossip

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/nodesconf"
)

// Traffic counts bus messages since the start.
type Traffic struct {
	Sent, Received uint64
	// Dropped counts garbage, messages from outside the cluster, and messages
	// that found the queue full.
	Dropped uint64
	// BytesSent includes the IP and UDP headers of packets.
	BytesSent uint64
}

// Report is what is known of a node that changes too often to be in a View.
type Report struct {
	ID string
	// Line is the node's line in CLUSTER NODES, with its newline. TLSLine is
	// the same for a client that uses TLS.
	Line, TLSLine string
	// Offset is the replication offset that the node last gave.
	Offset int64
	// FailureReports is how many other primaries cannot reach the node.
	FailureReports int
	// Since is when this run of the Agent learned of the node.
	Since time.Time
}

// Traffic returns the bus's counters. It takes no lock.
func (a *Agent) Traffic() Traffic {
	return Traffic{Sent: a.sent.Load(), Received: a.received.Load(), Dropped: a.dropped.Load(), BytesSent: a.bus.BytesSent()}
}

// Reports returns a Report for every member, in order of ID.
func (a *Agent) Reports() []Report {
	a.mu.Lock()
	snapshot := a.machine.Snapshot()
	a.mu.Unlock()

	// Going back from now keeps the times right after the wall clock is set.
	origin := time.Now().Add(-a.now())
	reports := make([]Report, len(snapshot.Members))
	for i := range snapshot.Members {
		m := &snapshot.Members[i]
		m.Record = withoutTaken(m.Record)
		reports[i] = Report{
			ID:             m.ID.String(),
			Line:           string(nodesconf.AppendLine(nil, m, snapshot.Self, origin, false)),
			TLSLine:        string(nodesconf.AppendLine(nil, m, snapshot.Self, origin, true)),
			Offset:         m.Offset,
			FailureReports: m.Reports,
			Since:          origin.Add(m.KnownSince),
		}
	}
	return reports
}
