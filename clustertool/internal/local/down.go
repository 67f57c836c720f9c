package local

import (
	"context"
	"errors"
	"fmt"
	"syscall"
)

// Down stops the folder's nodes, keeps their files, and returns how many were running.
func (c Cluster) Down(ctx context.Context) (int, error) {
	nodes, err := c.nodes()
	if err != nil || len(nodes) == 0 {
		return 0, err
	}
	// Nodes that cannot be asked their roles can still be stopped.
	if reachable, err := c.withCertificates(); err == nil {
		c = reachable
	}
	lock, err := c.lock()
	if err != nil {
		return 0, err
	}
	defer lock.Close()
	running, _, err := byState(nodes)
	if err != nil {
		return 0, err
	}
	return len(running), c.stop(ctx, append(c.proxies(), running...))
}

// stop ends a proxy and the replicas first. A primary that still had one would hand its
// slots over on SIGTERM, to a node that is about to stop too.
func (c Cluster) stop(ctx context.Context, nodes []node) error {
	running, _, err := byState(nodes)
	if err != nil {
		return err
	}
	var replicas, others []node
	for _, n := range running {
		if report := c.Admin.Report(ctx, n.addr()); n.isProxy || report.Err == nil && report.View.Myself().IsReplica() {
			replicas = append(replicas, n)
		} else {
			others = append(others, n)
		}
	}
	return errors.Join(c.terminate(ctx, replicas), c.terminate(ctx, others))
}

// terminate never escalates to SIGKILL: a node that lingers is still saving,
// or has refused to stop because it cannot.
func (c Cluster) terminate(ctx context.Context, nodes []node) error {
	for _, n := range nodes {
		pid, err := n.pid()
		if pid != 0 {
			err = syscall.Kill(pid, syscall.SIGTERM)
		}
		if err != nil && !errors.Is(err, syscall.ESRCH) {
			return fmt.Errorf("stopping %s: %w", n.addr(), err)
		}
	}
	return c.Admin.Await(ctx, func() error {
		running, _, err := byState(nodes)
		if len(running) > 0 {
			n := running[0]
			return fmt.Errorf("%s is still running: see %s and %s", n.addr(), n.path(logName), n.path(pidName))
		}
		return err
	})
}
