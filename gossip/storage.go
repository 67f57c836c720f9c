package gossip

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip/internal/nodesconf"
	"github.com/slotd/slotd/slots"
)

// savePatience is how long the Agent waits for nodes.conf before it goes on as
// if the write had failed. A hung disk must not hang those who ask the Agent.
const savePatience = time.Second

var errSaveHung = errors.New("the disk has not answered for " + savePatience.String())

// StorageError returns why nodes.conf cannot be written, or nil. Until it can,
// the node says nothing to the others, but still redirects clients. It takes no lock.
func (a *Agent) StorageError() error {
	if err := a.unsaved.Load(); err != nil {
		return *err
	}
	return nil
}

// saveLocked makes nodes.conf hold the machine's state. changed says that this
// may differ from what the last call had.
func (a *Agent) saveLocked(changed bool) error {
	err := a.writeLocked(changed)
	switch failing := a.StorageError() != nil; {
	case err != nil:
		err = fmt.Errorf("error saving the cluster node config: %w", err)
		if a.unsaved.Store(&err); !failing {
			a.logger.Error("cannot write nodes.conf; not answering other nodes until it can be written", "error", err)
		}
	case failing:
		a.unsaved.Store(nil)
		a.logger.Info("nodes.conf can be written again")
	}
	a.machine.Mute(err != nil)
	return err
}

func (a *Agent) writeLocked(changed bool) error {
	if a.outdated = a.outdated || changed; a.saving != nil {
		select {
		case err := <-a.saving:
			if a.saving = nil; !a.outdated {
				return err
			}
		default:
			return errSaveHung
		}
	}
	state, outcome := a.machine.State(), make(chan error, 1)
	text := nodesconf.Format(&state, a.machine.Snapshot().Members, a.origin)
	go func() { outcome <- a.file.Replace(text) }()
	timer := time.NewTimer(savePatience)
	defer timer.Stop()
	if a.View() == nil { // a start has nobody to hold up
		timer.Stop()
	}
	select {
	case err := <-outcome:
		return err
	case <-timer.C:
		a.saving, a.outdated = outcome, false
		return errSaveHung
	}
}

// closeFile leaves a file that is still being written locked until that ends.
func (a *Agent) closeFile() error {
	if a.saving == nil {
		return a.file.Close()
	}
	go func() {
		_ = errors.Join(<-a.saving, a.file.Close()) // nobody is left to tell
	}()
	return nil
}

// asksNoMore reports whether a node may act on next without having stored it: a
// restart would forget it, so it must give the node no right that old did not.
func asksNoMore(old, next *View) bool {
	if !next.Self.IsPrimary() {
		return true
	}
	gained, had := slots.SetOf(next.Self.Slots...), slots.SetOf(old.Self.Slots...)
	gained.RemoveAll(&had)
	return old.Self.IsPrimary() && old.Self.ShardID == next.Self.ShardID && old.Self.Term == next.Self.Term &&
		gained.IsEmpty() && old.Recovering == next.Recovering && slices.Equal(old.Self.Open, next.Self.Open) &&
		!old.isMoving() && !next.isMoving()
}

// isMoving reports whether the node's shard takes part in an atomic move.
func (v *View) isMoving() bool {
	shard := v.Self.ShardID
	return slices.ContainsFunc(v.Moves, func(m Move) bool { return m.SourceShard == shard || m.TargetShard == shard })
}
