package instance

import "github.com/slotd/slotd/node/internal/status/info"

// reportTracking adds client-side caching to INFO.
func (n *Instance) reportTracking() {
	table := &n.Engine.Tracking
	n.info.Add(info.Clients, func(r *info.Report) { r.Int64("tracking_clients", table.Stats().Members) })
	n.info.Add(info.Stats, func(r *info.Report) {
		stats := table.Stats()
		r.Int64("tracking_total_keys", stats.Keys)
		r.Int64("tracking_total_items", stats.Items)
		r.Int64("tracking_total_prefixes", stats.Prefixes)
	})
}
