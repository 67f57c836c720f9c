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

// MaintainClients applies the timeout setting, until ctx ends.
func (e *Engine) MaintainClients(ctx context.Context) {
	every(ctx, 500*time.Millisecond, e.closeIdleClients)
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
