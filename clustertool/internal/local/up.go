package local

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/certs"
)

// maxNodes keeps a mistyped count from filling the machine with processes.
const maxNodes = 200

// Shape describes a cluster that is yet to be made.
type Shape struct {
	FirstPort, Primaries, Replicas int
	// Durability is empty unless the operator asked for one.
	Durability topology.Mode
	// Certificates are for the nodes to share, if the Admin uses TLS. Without them some are made.
	Certificates certs.Files
	// Proxy asks for a proxy, and for nodes that can stand in for a standalone server.
	Proxy     bool
	ProxyPort int

	// Chosen is set if the operator asked for this shape, and so would be
	// misled by an existing cluster of another.
	Chosen bool
}

func (c Cluster) nodesOf(shape Shape) ([]node, error) {
	if shape.Primaries < 1 || shape.Replicas < 0 {
		return nil, errors.New("--primaries must be at least 1, and --replicas at least 0")
	}
	count := min(shape.Primaries, maxNodes+1) * (min(shape.Replicas, maxNodes) + 1)
	if count > maxNodes {
		return nil, fmt.Errorf("a local cluster has at most %d nodes", maxNodes)
	}
	if highest := math.MaxUint16 - busOffset - count + 1; shape.FirstPort < 1 || shape.FirstPort > highest {
		return nil, fmt.Errorf("--port must be from 1 to %d, to leave room for the bus ports", highest)
	}
	nodes := make([]node, count)
	for i := range nodes {
		nodes[i] = c.node(shape.FirstPort + i)
	}
	return nodes, nil
}

// Up starts those of the folder's nodes that are not running, or a new cluster
// if it has none, and returns once the cluster serves. If it fails, it stops
// the nodes that it started.
func (c Cluster) Up(ctx context.Context, program string, shape Shape) (topology.Survey, error) {
	if err := c.prepare(shape); err != nil {
		return topology.Survey{}, err
	}
	c, err := c.withCertificates()
	if err != nil {
		return topology.Survey{}, err
	}
	lock, err := c.lock()
	if err != nil {
		return topology.Survey{}, err
	}
	defer lock.Close()
	nodes, err := c.nodes()
	if err != nil {
		return topology.Survey{}, err
	}
	_, stopped, err := byState(nodes)
	if err != nil {
		return topology.Survey{}, err
	}
	_, stoppedProxies, err := byState(c.proxies())
	if err != nil {
		return topology.Survey{}, err
	}

	var survey topology.Survey
	if err = c.start(ctx, program, stopped); err == nil {
		survey, err = c.form(ctx, nodes, shape.Replicas)
	}
	if err == nil {
		err = c.start(ctx, program, stoppedProxies)
	}
	if err != nil {
		err = errors.Join(err, c.stop(context.WithoutCancel(ctx), slices.Concat(stoppedProxies, stopped)))
	}
	return survey, err
}

// prepare writes the nodes' config files unless the folder has some.
func (c Cluster) prepare(shape Shape) error {
	wanted, err := c.nodesOf(shape)
	if err != nil {
		return err
	}
	proxies, err := c.proxiesOf(shape, wanted)
	if err != nil {
		return err
	}
	existing, err := c.nodes()
	switch {
	case err != nil:
		return err
	case len(existing) > 0 && shape.Chosen && !slices.Equal(existing, wanted):
		return fmt.Errorf("%s already holds %s from port %d: run up without --port, --primaries and --replicas, or choose another --dir",
			c.Dir, topology.Count(len(existing), "node"), existing[0].port)
	case len(existing) > 0 && shape.Proxy && !slices.Equal(c.proxies(), proxies):
		return fmt.Errorf("%s already holds a cluster without a proxy on port %d, and up changes no setting: run it without --proxy, or choose another --dir", c.Dir, shape.ProxyPort)
	case len(existing) > 0:
		return checkDurability(existing, shape.Durability)
	}
	for _, n := range wanted {
		if err := n.checkPorts(); err != nil {
			return fmt.Errorf("%w: stop what is there, or choose other ports with --port", err)
		}
	}
	for _, n := range proxies {
		if err := n.checkPorts(); err != nil {
			return fmt.Errorf("%w: stop what is there, or choose another with --proxy-port", err)
		}
	}
	if err := os.MkdirAll(c.Dir, 0o755); err != nil {
		return err
	}
	busSecret := ""
	if c.Admin.TLS != nil {
		busSecret = rand.Text()
		if err := c.provideCertificates(shape.Certificates); err != nil {
			return err
		}
	}
	for _, n := range wanted {
		if err := n.writeConfig(busSecret, shape); err != nil {
			return err
		}
	}
	for _, n := range proxies {
		if err := n.writeProxyConfig(wanted, busSecret != ""); err != nil {
			return err
		}
	}
	return nil
}

// checkDurability keeps up from seeming to change the mode of existing nodes.
func checkDurability(nodes []node, wanted topology.Mode) error {
	for _, n := range nodes {
		text, err := n.setting("cluster-durability")
		if err != nil {
			return err
		}
		if mode := cmp.Or(topology.Mode(text), topology.Async); wanted != "" && mode != wanted {
			return fmt.Errorf("%s has cluster-durability %s, and up changes no setting: run it without --durability, or choose another --dir",
				n.path(configName), mode)
		}
	}
	return nil
}

// start returns once each of the nodes has loaded its data and answers.
func (c Cluster) start(ctx context.Context, program string, nodes []node) error {
	if len(nodes) == 0 {
		return nil
	}
	// Whatever else listened on a node's port would answer in its place.
	for _, n := range nodes {
		if err := n.checkPorts(); err != nil {
			return fmt.Errorf("%s cannot start: %w", n.addr(), err)
		}
	}
	if nodes[0].isProxy {
		c.Progress("Starting the proxy")
	} else {
		c.Progress("Starting " + topology.Count(len(nodes), "node") + " in " + c.Dir)
	}
	for _, n := range nodes {
		if err := n.start(program); err != nil {
			return err
		}
	}

	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	return c.Admin.Await(ctx, func() error {
		for _, n := range nodes {
			if err := c.answers(ctx, n); err != nil {
				if pid, pidErr := n.pid(); pid == 0 && pidErr == nil {
					abandon(fmt.Errorf("%s stopped while starting; %s ends with:\n%s", n.addr(), n.path(logName), n.logTail()))
				}
				return err
			}
		}
		return nil
	})
}

// form makes a cluster of the nodes, or waits for the one that they remember.
func (c Cluster) form(ctx context.Context, nodes []node, replicas int) (topology.Survey, error) {
	var addrs []string
	for _, n := range nodes {
		report := c.Admin.Report(ctx, n.addr())
		if report.Err != nil {
			return topology.Survey{}, report.Err
		}
		if len(report.View) > 1 || !report.View.Myself().Slots.IsEmpty() {
			c.Progress("Waiting for the cluster to serve")
			survey, err := c.Admin.AwaitHealth(ctx, n.addr())
			if err != nil {
				err = fmt.Errorf("%w\nclustertool check %s says what to do. The nodes' logs are in %s. Removing that folder gives a new, empty cluster",
					err, n.addr(), c.Dir)
			}
			return survey, err
		}
		addrs = append(addrs, n.addr())
	}
	plan, err := c.Admin.PlanCluster(ctx, addrs, replicas)
	if err != nil {
		return topology.Survey{}, err
	}
	return c.Admin.Create(ctx, plan, c.Progress)
}
