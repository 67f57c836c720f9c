package persistence

import (
	"strconv"

	"github.com/slotd/slotd/node/internal/persistence/aof"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// The auxiliary fields that place a file in a replication history.
const (
	auxID       = "repl-id"
	auxOffset   = "repl-offset"
	auxStreamDB = "repl-stream-db"
	auxLineage  = "slotd-lineage"
)

// Origin knows which replication history the data comes from, and keeps that
// across restarts in the fields repl-id, repl-offset, repl-stream-db and
// slotd-lineage. Its methods are called while no command runs.
type Origin interface {
	// Describe adds the fields, if there is a history.
	Describe(aux snapshot.Aux)
	// Restore is given the fields, if any, of the RDB or AOF that the node has
	// started from. Nothing reads the journal yet, so it may Reset that.
	Restore(aux snapshot.Aux)
}

// OriginChanged says that the journal goes on under another replication ID. aux
// is what Describe now gives.
func (s *Service) OriginChanged(aux snapshot.Aux) { s.AOF.Mark(aux[auxID], aux[auxLineage]) }

// markOrigin writes the replication ID into the AOF. No command is running.
func (s *Service) markOrigin(evenIfNone bool) {
	aux := snapshot.Aux{}
	if s.origin.Describe(aux); evenIfNone || aux[auxID] != "" {
		s.OriginChanged(aux)
	}
}

func originOf(mark aof.Mark, db int) snapshot.Aux {
	if mark.Label == "" {
		return snapshot.Aux{}
	}
	return snapshot.Aux{
		auxID:       mark.Label,
		auxOffset:   strconv.FormatInt(int64(mark.Position), 10),
		auxStreamDB: strconv.Itoa(db),
		auxLineage:  mark.Lineage,
	}
}
