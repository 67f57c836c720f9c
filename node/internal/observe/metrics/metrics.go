// Package metrics shows a node to Prometheus.
//
// It keeps almost no counters of its own. A scrape reads those that the node
// keeps anyway, so requests pay nothing, and it stops no loop.
package metrics

import (
	"log/slog"
	"net/http"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/cluster/moves"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/observe/vitals"
	"github.com/slotd/slotd/node/internal/status/condition"
	"github.com/slotd/slotd/node/internal/status/info"
)

const maxScrapesAtOnce = 4

// Node is what a scrape reads.
type Node struct {
	Engine     *engine.Engine
	Meter      *vitals.Meter
	Clients    func() int64
	Conditions func() condition.List
	// Info holds the sections whose fields become metrics.
	Info *info.Sources
	// Cluster and Moves are nil outside cluster mode.
	Cluster *cluster.Cluster
	Moves   *moves.Service
}

// Handler returns the handler of /metrics. It must be called before the cluster runs.
func Handler(node Node) http.Handler {
	c := &collector{Node: node}
	if node.Cluster != nil {
		node.Cluster.Watch(c.failovers.observe)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(c, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		MaxRequestsInFlight: maxScrapesAtOnce,
		ErrorLog:            slog.NewLogLogger(node.Engine.Log.Handler(), slog.LevelWarn),
	})
}

type collector struct {
	Node
	failovers failovers

	mu    sync.Mutex // one scrape at a time, so that no counter goes back
	ended endedMoves
}

// Describe sends nothing, as the set of metrics depends on the node's role.
func (c *collector) Describe(chan<- *prometheus.Desc) {}

func (c *collector) Collect(to chan<- prometheus.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	out := output(to)
	out.gauge("build_info", "Always 1, with the version and the mode.", 1, label{"version", version.Slotd()}, label{"mode", c.Engine.Config.Get().Mode()})
	conditions := c.Conditions()
	out.gauge("ready", "Whether /readyz succeeds.", truth(conditions.Ready()))
	for kind := range condition.Kinds {
		out.gauge("condition", "Whether the node refuses or holds requests for this cause. /readyz gives the reason and the remedy.",
			truth(conditions.Has(kind)), label{"condition", kind.String()})
	}
	c.collectRequests(out)
	c.collectClients(out)
	c.collectData(out)
	c.collectInfo(out)
	if c.Cluster != nil {
		c.collectCluster(out)
		c.collectMoves(out)
	}
}

type output chan<- prometheus.Metric

type label struct{ name, value string }

func describe(name, help string, labels []label) *prometheus.Desc {
	fixed := make(prometheus.Labels, len(labels))
	for _, l := range labels {
		fixed[l.name] = l.value
	}
	return prometheus.NewDesc("slotd_"+name, help, nil, fixed)
}

func (out output) value(kind prometheus.ValueType, name, help string, value float64, labels ...label) {
	desc := describe(name, help, labels)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	out <- metric
}

func (out output) gauge(name, help string, value int64, labels ...label) {
	out.value(prometheus.GaugeValue, name, help, float64(value), labels...)
}

func (out output) counter(name, help string, value int64, labels ...label) {
	out.value(prometheus.CounterValue, name, help, float64(value), labels...)
}

func truth(holds bool) int64 {
	if holds {
		return 1
	}
	return 0
}
