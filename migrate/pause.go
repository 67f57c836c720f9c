package migrate

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/slotd/slotd/internal/syncslots"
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
	// maxPause is how long the target may take to acknowledge the last writes.
	maxPause = 5 * time.Second
	// quickSave is the longest save that is repeated within the pause by choice.
	quickSave = 250 * time.Millisecond
	// maxSaves is how often the target saves outside the pause.
	maxSaves = 3
)

// targetSave is what the source knows of a save that it has asked for.
type targetSave struct {
	sourceSavedSince func() bool
	commandBytes     int64 // that it holds for sure
	took             time.Duration
}

// pause returns nil once the slots are paused and the target has acknowledged all their writes.
func (e *exporter) pause(ctx context.Context) error {
	for saves := 1; ; saves++ {
		save, err := e.askToSave(ctx)
		if err == nil {
			err = e.catchUp(ctx)
		}
		if err != nil {
			return err
		}
		e.resumeRequests = e.source.Pause()
		e.enter(Paused)
		if err := e.link.tail.Forward(e.link); err != nil {
			return err
		}
		// An AOF is always ahead, so a slow target would never catch up with it.
		written, quick := e.link.commandBytes > save.commandBytes && e.link.version > 1, save.took <= quickSave
		ahead := written && (save.sourceSavedSince() || e.files.AppendOnly() && quick)
		if !ahead || quick || saves == maxSaves {
			ctx, cancel := context.WithTimeoutCause(ctx, maxPause,
				fmt.Errorf("the target and its replicas did not confirm the last writes within %v", maxPause))
			defer cancel()
			return e.link.awaitAck(ctx, syncslots.AckRequest{Save: ahead, Final: true})
		}
		e.resumeRequests()
		e.resumeRequests = func() {}
		e.enter(Streaming)
		if saves == 1 {
			defer e.files.DeferSaves()()
		}
	}
}

func (e *exporter) askToSave(ctx context.Context) (targetSave, error) {
	// A round of its own, so that the time is that of the save and not of the backlog.
	if err := e.link.awaitAck(ctx, syncslots.AckRequest{}); err != nil {
		return targetSave{}, err
	}
	started, save := time.Now(), targetSave{sourceSavedSince: e.files.Checkpoint()}
	err := e.link.tail.Forward(e.link)
	if save.commandBytes = e.link.commandBytes; err == nil {
		err = e.link.awaitAck(ctx, syncslots.AckRequest{Save: true})
	}
	save.took = time.Since(started)
	return save, err
}

// catchUp returns when the next round trip, which is the pause, will be as short as it can get.
func (e *exporter) catchUp(ctx context.Context) error {
	previous := time.Duration(math.MaxInt64)
	for range maxRounds {
		started, queued := time.Now(), e.link.queuedBytes
		if err := e.link.awaitAck(ctx, syncslots.AckRequest{}); err != nil {
			return err
		}
		took := time.Since(started)
		if took <= caughtUpTime || e.link.queuedBytes-queued <= caughtUpBytes && took > previous/2 {
			break
		}
		previous = took
	}
	return nil
}
