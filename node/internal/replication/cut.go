package replication

import (
	"bytes"
	"errors"
	"io"
	"time"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// A cut is a named point in a shard's journal. A backup asks some member for a snapshot
// at the cut, and then has the primary make it. So a replica can take the snapshot,
// however far behind it is, and writes are held only while the cut is made.

// cutTimeout is how long a snapshot waits for its cut, and so keeps other snapshots waiting.
const cutTimeout = 30 * time.Second

var errNoCut = errors.New("the cut that its snapshot was to be taken at has not come")

// awaitedCut is a snapshot that has yet to begin.
type awaitedCut struct {
	ending []byte // of its stamp
	begin  func() // while no command runs
}

// MakeCut makes a cut at the end of the journal, and returns its time. The call is Exclusive.
func (s *Service) MakeCut(name string) (unixMs int64, _ error) {
	s.locked(func() {
		if s.leadsLocked() {
			unixMs = s.journal.Stamp(following.Cut, name)
		}
	})
	if unixMs == 0 {
		return 0, errNotLeading
	}
	s.reachCut(name)
	s.flush()
	return unixMs, nil
}

// Claim returns the shard's claim, if this node can answer for it.
func (s *Service) Claim() (claim string, _ error) {
	var leads bool
	if s.locked(func() { leads = s.leadsLocked() }); !leads || !s.shard.Leased() {
		return "", errNotLeading
	}
	claim, _ = s.journal.Claim()
	return claim, nil
}

// reachCut runs while no command does.
func (s *Service) reachCut(name string) {
	if cut, awaited := s.takeCut(name); awaited {
		cut.begin()
	}
}

func (s *Service) takeCut(name string) (cut awaitedCut, awaited bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	cut, awaited = s.cuts[name]
	delete(s.cuts, name)
	s.awaitsCut.Store(len(s.cuts) > 0)
	return cut, awaited
}

// findCut returns the length of a primary's stream up to an awaited cut, or zero if it has none.
// A snapshot takes every slot, so only one waits at a time.
func (s *Service) findCut(stream []byte) (name string, length int) {
	if !s.awaitsCut.Load() {
		return "", 0
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, cut := range s.cuts {
		if at := bytes.Index(stream, cut.ending); at >= 0 {
			return name, at + len(cut.ending)
		}
	}
	return "", 0
}

// takeSnapshotAtCut tells the replica once the cut may be made.
func (r *replica) takeSnapshotAtCut() (taken *snapshot.Snapshot, err error) {
	err = r.whileKeepingAlive(func() (err error) {
		taken, err = snapshot.Reserve(r.ctx, r.engine)
		return err
	})
	if err != nil {
		return nil, err
	}
	begun := make(chan error, 1)
	r.locked(func() {
		r.cuts[r.Cut] = awaitedCut{following.CutEnding(r.Cut), func() { begun <- taken.Begin(r.engine, r.Describe) }}
		r.awaitsCut.Store(true)
	})
	if _, err := io.WriteString(r.out, "+READY\r\n"); err != nil {
		r.drop(err)
	}
	select {
	case err = <-begun:
	case <-r.ctx.Done():
		err = r.giveUpCut(begun)
	case <-time.After(cutTimeout):
		err = r.giveUpCut(begun)
	}
	if err != nil {
		taken.Close()
		return nil, err
	}
	r.setState(replicaSyncing)
	return taken, nil
}

func (r *replica) giveUpCut(begun <-chan error) error {
	if _, awaited := r.takeCut(r.Cut); awaited {
		return errNoCut
	}
	return <-begun
}

// checkCut refuses a sync at a cut that asks for more or less than one whole snapshot.
func (a *Applicant) checkCut() error {
	if a.Cut != "" && (!a.SnapshotOnly || a.WithoutKeys || a.WithoutFunctions) {
		return engine.Error("ERR at-cut needs rdb-only, and takes no filter")
	}
	return nil
}

// ErrCutName refuses what IsCutName does not accept.
const ErrCutName = engine.Error("ERR the name of a cut is 40 hexadecimal digits")

// IsCutName reports whether a name is fit for a stamp. It is long, so that no client's value ends as its stamp does.
func IsCutName(name []byte) bool { return isID(string(name)) }
