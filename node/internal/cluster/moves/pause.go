package moves

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/slotd/slotd/node/internal/persistence"
)

// The target saves before the pause, so its snapshot lacks the writes that follow.
// That matters only if the source's files have those. Then the target saves again:
// within the pause if it is quick, or else with the pause lifted.

const (
	// The slots are paused once a round trip takes this little time, or carries
	// this little and has stopped getting quicker. Writes that outrun the link are
	// stopped after maxRounds.
	caughtUpBytes = 128 << 10
	caughtUpTime  = 5 * time.Millisecond
	maxRounds     = 30
	// maxPause is how long the target may take to confirm the last writes.
	maxPause = 5 * time.Second
	// quickSave is the longest save that is repeated within the pause by choice.
	quickSave = 250 * time.Millisecond
	// maxSaves is how often the target saves outside the pause.
	maxSaves = 3
)

// targetSave is what the source knows of a save that it has asked for.
type targetSave struct {
	at   persistence.Checkpoint // of the source's files, just before
	sent int64                  // the bytes of writes that it holds for sure
	took time.Duration
}

// pause returns nil once the slots are paused and the target has confirmed all their writes.
func (e *export) pause(ctx context.Context, out *link, t *tail) error {
	files := e.cluster.Files
	for saves := 1; ; saves++ {
		save, err := e.askToSave(ctx, out, t)
		if err == nil {
			err = catchUp(ctx, out, t)
		}
		if err != nil {
			return err
		}
		e.resume = e.cluster.Hold(e.slots())
		e.enter(Paused)
		if err := t.forward(out); err != nil {
			return err
		}
		// An AOF is always ahead, so a slow target would never catch up with it.
		written, quick := t.sent > save.sent && out.version > 1, save.took <= quickSave
		ahead := written && (files.SavedSince(save.at) || files.AOF.On() && quick)
		if !ahead || quick || saves == maxSaves {
			ctx, cancel := context.WithTimeoutCause(ctx, maxPause,
				fmt.Errorf("the target and its replicas did not confirm the last writes within %v", maxPause))
			defer cancel()
			return out.confirm(ctx, t, question{save: ahead, final: true})
		}
		e.resume()
		e.resume = func() {}
		e.enter(Streaming)
		if saves == 1 {
			defer files.DeferSaves()()
		}
	}
}

func (e *export) askToSave(ctx context.Context, out *link, t *tail) (targetSave, error) {
	// A round of its own, so that the time is that of the save and not of the backlog.
	if err := out.confirm(ctx, t, question{}); err != nil {
		return targetSave{}, err
	}
	started, save := time.Now(), targetSave{at: e.cluster.Files.Checkpoint()}
	err := t.forward(out)
	if save.sent = t.sent; err == nil {
		err = out.confirm(ctx, t, question{save: true})
	}
	save.took = time.Since(started)
	return save, err
}

// catchUp returns when the next round trip, which is the pause, will be as short as it can get.
func catchUp(ctx context.Context, out *link, t *tail) error {
	previous := time.Duration(math.MaxInt64)
	for range maxRounds {
		started, queued := time.Now(), out.queued
		if err := out.confirm(ctx, t, question{}); err != nil {
			return err
		}
		took := time.Since(started)
		if took <= caughtUpTime || out.queued-queued <= caughtUpBytes && took > previous/2 {
			break
		}
		previous = took
	}
	return nil
}
