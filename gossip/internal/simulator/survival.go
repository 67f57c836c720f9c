package simulator

import (
	"fmt"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// survival is what the audit knows of acknowledged writes, and of who lacks them.
type survival struct {
	lastWrite map[wire.ID]acknowledgement // by shard
	losses    int                         // how often a shard went on without its last write
	// missed is the oldest write that each replica lacks because its link was down.
	missed map[*server]acknowledgement
}

type acknowledgement struct {
	*write
	shard wire.ID
	at    time.Duration
}

// noteWrite comes before each write.
func (a *audit) noteWrite(s *server) {
	delete(a.missed, s)
	if last := a.lastWrite[s.self.Shard]; last.write != nil && s.data.head.upTo(last.offset) != last.write {
		a.losses++
		delete(a.lastWrite, s.self.Shard)
		s.cluster.logf("%s writes after offset %d, without the write at %d", s.name, s.data.offset(), last.offset)
	}
}

func (a *audit) noteAcknowledged(s *server, w *write) {
	acknowledged := acknowledgement{w, s.self.Shard, s.cluster.world.Now()}
	a.lastWrite[s.self.Shard] = acknowledged
	for _, replica := range w.missedBy {
		if a.missed[replica].write == nil && s.self.InSync != nil && replica.data.head.upTo(w.offset) != w {
			a.missed[replica] = acknowledged
		}
	}
}

func (a *audit) noteCaughtUp(s *server) { delete(a.missed, s) }

// checkSuccessor: a replica that replaces a failed primary unasked has missed no
// write while its link was down, unless it has run throughout and the write is recent.
func (a *audit) checkSuccessor(s *server) error {
	missed := a.missed[s]
	if missed.write == nil || missed.shard != s.self.Shard || a.overridden {
		return nil
	}
	if !s.hasHadData {
		return fmt.Errorf("%s was elected after a restart, without the write at %d", s.name, missed.offset)
	}
	// A primary's last writes may come a lease after the voters last heard it.
	limit := time.Duration(s.settings.ValidityFactor+2) * s.cluster.timeout
	if age := a.lastWrite[missed.shard].at - missed.at; s.settings.ValidityFactor != 0 && age > limit {
		return fmt.Errorf("%s was elected without the writes of %v", s.name, age)
	}
	return nil
}
