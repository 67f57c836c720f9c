package instance

import (
	"fmt"
	"net/http"
	"time"

	"github.com/slotd/slotd/node/internal/network/server"
	"github.com/slotd/slotd/node/internal/observe/metrics"
	"github.com/slotd/slotd/node/internal/observe/web"
	"github.com/slotd/slotd/node/internal/status/info"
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
		Conditions: n.Conditions.Current,
		Metrics:    n.metrics(),
		MayProfile: func(local bool) bool { return n.Config.Get().HTTPPprof.Allows(local) },
		Log:        n.Log,
	})
}

func (n *Instance) metrics() http.Handler {
	var reports info.Sources
	if n.Persistence != nil { // the node holds data
		reports.Add(info.Persistence, n.Persistence.Report)
		n.Replication.AddSections(&reports)
	}
	return metrics.Handler(metrics.Node{
		Engine: n.Engine, Meter: n.meter, Clients: n.Server.Clients, Conditions: n.Conditions.Current, Info: &reports, Cluster: n.Cluster, Moves: n.Moves,
	})
}

func (n *Instance) stopHTTP() {
	if n.web != nil {
		n.web.Close()
	}
}
