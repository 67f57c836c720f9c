package replication

import (
	"io"
	"time"
)

// linger is the least time between two writes to a replica, unless someone
// waits for it. A write to a socket costs more than a dozen commands do, so a
// busy primary must not make one for each batch. A write after a quiet spell
// goes out at once.
const linger = 500 * time.Microsecond

// followerLinger is longer, as no failover depends on what a follower has.
const followerLinger = 5 * time.Millisecond

// copyJournal writes the journal to out as it grows, until the replica is
// dropped or stop is closed.
func (r *replica) copyJournal(out io.Writer, stop <-chan struct{}) error {
	rest := linger
	if r.follows {
		rest = followerLinger
	}
	pause := time.NewTimer(rest)
	defer pause.Stop()
	for {
		select {
		case <-r.reader.Ready():
		case <-stop:
			return nil
		case <-r.ctx.Done():
			return r.ctx.Err()
		}
		if err := r.copyToEnd(out); err != nil {
			return err
		}
		pause.Reset(rest)
		select {
		case <-pause.C:
		case <-r.urgent:
		}
	}
}

func (r *replica) copyToEnd(out io.Writer) error {
	for end := r.journal.End(); ; {
		data, err := r.reader.Peek()
		if len(data) == 0 {
			return err
		}
		if r.client.Killed() { // its socket is closed only a moment later
			return errLinkKilled
		}
		if _, err := out.Write(data); err != nil {
			return err
		}
		if r.reader.Advance(len(data)) >= end {
			return nil
		}
	}
}
