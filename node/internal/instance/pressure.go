package instance

import (
	"context"
	"runtime/debug"
	"time"

	"github.com/slotd/slotd/node/internal/data/capacity"
)

// maxmemory counts what is in use. When values change their size or type quickly,
// as in the replay of an AOF, the gaps and garbage that they leave can grow faster
// than they are given back. Close to the system's limit, writes then wait for that.
// Waste that cannot be given back, such as gaps in the Go heap, counts against maxmemory there.
const (
	pressedPercent = 80
	// Less waste than this share of the data, or than minPressingBytes, is usual.
	pressingShare    = 8
	minPressingBytes = 32 << 20
	// Writes wait for at most maxWriteHold, and then have pressurePoll to themselves.
	maxWriteHold = 100 * time.Millisecond
	pressurePoll = 5 * time.Millisecond
	// fastestGrowth, in bytes a second, says how soon a node with room must be looked at again.
	fastestGrowth = 2 << 30
)

// guardMemory keeps waste from taking the node past its container's or machine's memory, until ctx ends.
func (n *Instance) guardMemory(ctx context.Context) {
	total, _ := capacity.Memory()
	if total == 0 {
		return
	}
	var stubborn int64 // waste that was left after the last reclaim
	measure := func() (room, waste int64, pressed bool) {
		m := n.meter.Memory()
		room, waste = total/100*pressedPercent-m.Resident, m.Gaps()+m.Runtime
		return room, waste, room < 0 && waste > max(m.Used/pressingShare, minPressingBytes, stubborn+minPressingBytes/2)
	}
	for ctx.Err() == nil {
		room, waste, pressed := measure()
		stubborn = min(stubborn, waste)
		n.Engine.ChargeWaste(wasteToCharge(stubborn, n.Config.Get().MaxMemory, total))
		if pressed {
			n.reclaim(ctx, func() bool {
				_, _, pressed := measure()
				return pressed
			})
			_, stubborn, _ = measure()
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(max(time.Duration(room/(fastestGrowth/1000))*time.Millisecond, 4*pressurePoll)):
		}
	}
}

// wasteToCharge returns the part of some waste for which there is no room above maxmemory.
func wasteToCharge(waste, maxMemory, total int64) int64 {
	if maxMemory >= total { // the start has warned of that
		return 0
	}
	room := max(total/100*pressedPercent-maxMemory, (total-maxMemory)/2)
	return min(max(waste-room, 0), maxMemory/2)
}

// reclaim gives gaps and garbage back to the system, and holds writes meanwhile for as long as the node is pressed.
func (n *Instance) reclaim(ctx context.Context, pressed func() bool) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		debug.FreeOSMemory()
		n.Engine.Store.Reclaim(ctx)
	}()
	wait := func(d time.Duration) (finished bool) {
		select {
		case <-done:
			return true
		case <-time.After(d):
			return false
		}
	}
	for finished := false; !finished; finished = wait(pressurePoll) {
		if pressed() {
			release := n.Engine.Store.HoldWrites()
			wait(maxWriteHold)
			release()
		}
	}
}
