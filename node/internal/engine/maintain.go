package engine

import (
	"context"
	"time"
)

// MaintenanceHz is how many times a second MaintainData looks for work.
const MaintenanceHz = 10

// MaintainData expires and evicts keys and trims the tracking table, until ctx ends.
func (e *Engine) MaintainData(ctx context.Context) {
	const period = time.Second / MaintenanceHz
	w := e.NewWorker()
	defer w.Close()
	var sweep expirySweep
	var fields fieldSweep
	every(ctx, period, func() {
		started := time.Now()
		sweep.run(w, period)
		fields.run(w, period)
		w.stats.ExpiryTime += time.Since(started)
		e.localExpiries.sweep(w, period)
		w.evictInBackground(period)
		e.Tracking.Tidy(e.Config.Get().TrackingTableMaxKeys)
	})
}

// MaintainClients applies the timeout setting and ages the peaks of the Census, until ctx ends.
func (e *Engine) MaintainClients(ctx context.Context) {
	const period, periodsOfPeaks = 500 * time.Millisecond, 8
	periods := 0
	every(ctx, period, func() {
		e.closeIdleClients()
		if periods++; periods%periodsOfPeaks == 0 {
			e.agePeaks()
		}
	})
}

func every(ctx context.Context, period time.Duration, work func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			work()
		}
	}
}
