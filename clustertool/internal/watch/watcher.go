package watch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const (
	// patience is how long a model waits for a node. It then has the node's last reading.
	patience = 700 * time.Millisecond
	// silenceTimeout is how long such a reading stands in for a node that owes a reply.
	silenceTimeout = 3 * time.Second
	// nodesPerSecond paces the default interval, as each node tells of every other.
	nodesPerSecond = 80
)

// Watcher follows a cluster. It outlives the node that it started from, and a node that hangs does not hold it up.
// It is not safe for concurrent use.
type Watcher struct {
	admin admin.Admin
	addr  string

	view     topology.View
	readings map[string]reading   // by ID
	asked    map[string]time.Time // the nodes that owe a reading
	arrivals chan arrival

	names   shardNames
	events  eventLog
	history []Totals
}

type arrival struct {
	id      string
	reading reading
}

// New returns a watcher of the cluster of addr, whose connections close when ctx ends.
func New(ctx context.Context, a admin.Admin, addr string) (*Watcher, error) {
	a = a.Keeping(ctx)
	report := a.Report(ctx, addr)
	return &Watcher{
		admin: a, addr: addr, view: report.View, readings: map[string]reading{}, asked: map[string]time.Time{},
		arrivals: make(chan arrival), events: eventLog{began: time.Now()},
	}, report.Err
}

// Run calls show with a new model every interval, until that returns false or ctx ends.
// An interval of zero is a second, or more in a large cluster.
func (w *Watcher) Run(ctx context.Context, interval time.Duration, show func(*Model) bool) {
	for {
		pause := interval
		if pause == 0 {
			pause = time.Duration(1+len(w.view)/nodesPerSecond) * time.Second
		}
		due := time.After(pause)
		if survey := w.survey(ctx); ctx.Err() != nil || !show(w.model(survey)) {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-due:
		}
	}
}

// survey asks every member that does not still owe a reading.
func (w *Watcher) survey(ctx context.Context) topology.Survey {
	w.collect(ctx, time.Now())
	start := time.Now()
	w.ask(ctx, start)
	w.collect(ctx, start)
	if w.chooseView(ctx) { // the members that are new have not been asked
		w.ask(ctx, start)
		w.collect(ctx, start)
	}
	maps.DeleteFunc(w.readings, func(id string, _ reading) bool { return w.view.Member(id) == nil })

	survey := topology.Survey{View: w.view, Reports: map[string]topology.Report{}}
	for _, m := range w.view {
		r, known := w.readings[m.ID]
		if since, owes := w.asked[m.ID]; !known || owes && r.report.Err == nil && time.Since(since) >= silenceTimeout {
			r.report = topology.Report{Err: fmt.Errorf("%s %w", m.Addr(), topology.ErrSilent)}
			w.readings[m.ID] = r
		}
		if survey.Reports[m.ID] = r.report; r.report.Err == nil {
			m.Placement = r.report.View.Myself().Placement
		}
	}
	return survey
}

func (w *Watcher) ask(ctx context.Context, start time.Time) {
	for _, m := range w.view {
		last := w.readings[m.ID]
		if _, owes := w.asked[m.ID]; owes || last.at.After(start) {
			continue
		}
		w.asked[m.ID] = time.Now()
		m := *m
		go func() {
			select {
			case w.arrivals <- arrival{m.ID, read(ctx, w.admin, &m, last)}:
			case <-ctx.Done():
			}
		}()
	}
}

// collect takes the readings that have come, and waits a little for those that were asked for since start.
// It waits longer for a node's first, as nothing could stand in for it.
func (w *Watcher) collect(ctx context.Context, start time.Time) {
	for {
		var deadline time.Time
		for id, since := range w.asked {
			until := since.Add(patience)
			if _, known := w.readings[id]; !known {
				until = since.Add(silenceTimeout)
			}
			if !since.Before(start) && until.After(deadline) {
				deadline = until
			}
		}
		select {
		case a := <-w.arrivals:
			w.readings[a.id] = a.reading
			delete(w.asked, a.id)
		case <-time.After(max(time.Until(deadline), time.Millisecond)):
			return
		case <-ctx.Done():
			return
		}
	}
}

// chooseView stays with the node whose view it has, unless another is better placed to know.
// It reports whether it has found a view.
func (w *Watcher) chooseView(ctx context.Context) bool {
	var best topology.Report
	for _, m := range slices.Concat(topology.View{w.view.Myself()}, w.view) {
		_, late := w.asked[m.ID]
		r, known := w.readings[m.ID]
		if known && !late && r.report.Err == nil && (best.View == nil || outranks(r.report, best)) {
			best = r.report
		}
	}
	if best.View == nil && len(w.asked) == 0 { // every address may have changed but for the name that was given
		best = w.admin.Report(ctx, w.addr)
	}
	if best.View == nil {
		return false
	}
	zones := map[string]topology.Placement{} // a node that is down keeps its zone
	for _, m := range w.view {
		zones[m.ID] = m.Placement
	}
	w.view = best.View.Clone()
	for _, m := range w.view {
		m.Placement = zones[m.ID]
	}
	return true
}

func outranks(a, b topology.Report) bool {
	if alone := len(a.View) == 1; alone != (len(b.View) == 1) {
		return !alone // the other has been reset
	}
	return a.Serving && !b.Serving
}
