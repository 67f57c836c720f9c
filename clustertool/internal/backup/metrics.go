package backup

import (
	"cmp"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics returns the handler of /metrics.
func (a *Archiver) Metrics() http.Handler {
	registry, started := prometheus.NewRegistry(), time.Now().UnixMilli()
	const prefix = "clustertool_backup_"
	gauge := func(name, help string, value func(Status) float64) {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: prefix + name, Help: help}, func() float64 { return value(a.Status()) }))
	}
	counter := func(name, help string, value func(Status) int64) {
		registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Name: prefix + name, Help: help}, func() float64 { return float64(value(a.Status())) }))
	}
	// What has never happened is as old as this process, so that an alert on its age fires too.
	age := func(unixMs int64) float64 {
		return max(0, time.Since(time.UnixMilli(cmp.Or(unixMs, started))).Seconds())
	}

	gauge("lag_seconds", "How far the stored journal is behind, for the shard that is furthest.", func(s Status) float64 { return age(s.StoredMs) })
	gauge("base_age_seconds", "The age of the newest base.", func(s Status) float64 { return age(s.BaseMs) })
	gauge("base_interval_seconds", "How often a base is due.", func(Status) float64 { return a.BaseEvery.Seconds() })
	gauge("needs_base", "1 while the newest writes cannot be restored until a new base is complete.", func(s Status) float64 {
		if s.NeedsBase {
			return 1
		}
		return 0
	})
	counter("journal_bytes_total", "Bytes of journal stored, before compression.", func(s Status) int64 { return s.StoredBytes })
	counter("gaps_total", "Gaps found in the shards' journals.", func(s Status) int64 { return s.Gaps })
	counter("store_failures_total", "Attempts to store the journal that failed.", func(s Status) int64 { return s.StoreFailures })
	counter("base_failures_total", "Attempts at a base that failed.", func(s Status) int64 { return s.BaseFailures })

	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return routes
}
