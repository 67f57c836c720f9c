package engine

import (
	"context"
	"time"
)

// MaintainData expires and evicts keys and trims the tracking table, until ctx ends.
func (e *Engine) MaintainData(ctx context.Context) {
	const period = 100 * time.Millisecond
	w := e.NewWorker()
	defer w.Close()
	var sweep expirySweep
	every(ctx, period, func() {
		sweep.run(w, period)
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
