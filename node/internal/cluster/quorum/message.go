package quorum

import "github.com/slotd/slotd/node/internal/cluster/quorum/rules"

// revision is what this node understands on a link. Each end states its own in its
// first message, and one that states none is at the first. Unknown fields are skipped.
//
// The first revision takes every message for a notice or a report. From the second on, a
// message may have neither, so a new kind of message may go only to a node of that or later.
const (
	firstRevision = 1
	revision      = 2
)

// statement is all that one end has to say. A primary sends notices, and a replica reports.
type statement struct {
	Notice rules.Notice
	Report rules.Report
}

// message is one link of JSON.
type message struct {
	Revision int           `json:"revision,omitzero"`
	Notice   *rules.Notice `json:"notice,omitzero"`
	Report   *rules.Report `json:"report,omitzero"`
	// Roster is sent while the other end has an older one.
	Roster *rules.Roster `json:"roster,omitzero"`
}

// dialect is what the two ends of a link know of each other's revision.
type dialect struct {
	stated bool
	agreed int // zero until the other end has spoken
}

func (d *dialect) write(s *statement, upward bool) (msg message) {
	if !d.stated {
		d.stated, msg.Revision = true, revision
	}
	if upward {
		msg.Report = &s.Report
	} else {
		msg.Notice = &s.Notice
	}
	return msg
}

// read learns from a message, and fills in what the first revision leaves out when it is empty.
func (d *dialect) read(msg *message) {
	if d.agreed == 0 {
		d.agreed = min(max(msg.Revision, firstRevision), revision)
	}
	if d.agreed == firstRevision && msg.Notice == nil {
		msg.Notice = new(rules.Notice)
	}
}
