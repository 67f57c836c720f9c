package replication

import (
	"fmt"

	"github.com/slotd/slotd/node/internal/data/journal"
)

// A full sync destroys the node's data. In a cluster, data with writes that the
// primary lacks is first set aside on disk, and until that works there is no sync.

// state names what the data holds.
type state struct {
	id     string
	offset journal.Position
}

// wouldLoseWrites reports whether the data may hold writes that a full sync lacks.
func (l *link) wouldLoseWrites(offer offer) bool {
	if !l.config().ClusterEnabled || l.config().ClusterSetAsideFiles == 0 || l.engine.Store.IsEmpty() {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	h, end := &l.history, l.journal.End()
	own := h.timeline.At(int64(l.journal.LastWrite()))
	switch {
	case l.setAside == state{h.id, end}:
		return false
	case own.IsZero() || offer.timeline.IsZero(): // one of the two is from before positions had names
		return !h.tracked || end > offer.offset || h.id != offer.id
	}
	// Another shard's data is only a copy of what that shard has.
	return h.timeline.Shard == offer.timeline.Shard && !offer.timeline.Includes(own, int64(offer.offset))
}

// setAsideIfDue comes before each connection too, so that a full disk here does
// not cost the primary one snapshot after another.
func (l *link) setAsideIfDue() error {
	if !l.owesSetAside || l.config().ClusterSetAsideFiles == 0 {
		return nil
	}
	path, err := l.disk.SetAside(l.ctx)
	if err != nil {
		return fmt.Errorf("this node has writes that its primary lacks, and cannot set them aside "+
			"(make room, or give them up with cluster-set-aside-files 0): %w", err)
	}
	l.owesSetAside = false
	l.locked(func() { l.setAside = state{l.history.id, l.journal.End()} })
	l.log.Warn("this node has writes that its primary lacks; its data is set aside before it is replaced", "file", path)
	return nil
}
