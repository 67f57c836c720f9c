package instance

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/node/internal/info"
	"github.com/slotd/slotd/node/internal/metrics"
	"github.com/slotd/slotd/node/internal/server"
	"github.com/slotd/slotd/node/internal/web"
)

// maxLoopStall is long because an unhealthy node is killed, and one slow
// command is no reason for that.
const maxLoopStall = time.Minute

func (n *Instance) listenHTTP() error {
	if n.Config.Get().HTTPPort == 0 {
		return nil
	}
	listeners, err := server.ListenHTTP(n.Config.Get())
	if err == nil {
		n.web = web.New(listeners)
	}
	return err
}

// serveHTTP comes before the files are loaded, so that a long load is not taken for a hang.
func (n *Instance) serveHTTP() {
	if n.web == nil {
		return
	}
	loops := n.Server.NewWatch()
	n.web.Serve(web.Node{
		Healthy: func() error {
			if stuck := loops.Stuck(time.Now()); stuck >= maxLoopStall {
				return fmt.Errorf("an event loop has been stuck for %s", stuck.Round(time.Second))
			}
			return nil
		},
		Ready:      n.ready,
		Metrics:    n.metrics(),
		MayProfile: func(local bool) bool { return n.Config.Get().HTTPPprof.Allows(local) },
		Log:        n.Log,
	})
}

func (n *Instance) metrics() http.Handler {
	// These guard their own state, so they need not stop the loops as INFO does.
	var reports info.Sources
	if n.Persistence != nil { // the node holds data
		reports.Add(info.Persistence, n.Persistence.Report)
		n.Replication.AddSections(&reports)
	}
	return metrics.Handler(metrics.Node{
		Engine: n.Engine, Clients: n.Server.Clients, Ready: n.ready, Info: &reports, Cluster: n.Cluster, Moves: n.Moves,
	})
}

func (n *Instance) stopHTTP() {
	if n.web != nil {
		n.web.Close()
	}
}

// ready says whether the node does its part, so that another may be stopped. A
// primary without slots has no part yet: it is ready, or nothing that waits for
// readiness could form or grow a cluster.
func (n *Instance) ready() error {
	switch {
	case n.stopping.Load():
		return errors.New("shutting down")
	case n.proxy != nil:
		return n.proxy.Ready()
	case n.Engine.SaysLoading():
		return errors.New("loading data")
	}
	var view *gossip.View
	if n.Cluster != nil {
		view = n.Cluster.View()
	}
	replica := n.Engine.IsReplica() || view != nil && !view.Self.IsPrimary()
	switch {
	case replica && n.Replication.Status().Halted != "":
		return errors.New("replication has halted: " + n.Replication.Status().Halted)
	case replica && (!n.Replication.Status().LinkUp || view != nil && !view.Self.Synced):
		return errors.New("not in step with the primary")
	case view == nil || !replica && len(view.Self.Slots) == 0:
		return nil
	case view.Recovering:
		return errors.New("comparing data with the replicas after a restart")
	case n.Cluster.IsDown():
		return errors.New("the cluster is down")
	}
	return n.Cluster.Quorum.Ready()
}
