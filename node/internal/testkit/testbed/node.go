package testbed

import (
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
)

// Node is a pod: a name and a volume, and a container while it is up.
type Node struct {
	// Client reaches this node alone, wherever it is, and never repeats a request.
	Client *redis.Client

	cluster  *Cluster
	name     string
	index    int
	stranger bool
	ip       atomic.Pointer[netip.Addr]

	container string // empty while the node is down
	namespace string // the path of the container's network namespace
	rules     string // the nftables rules in force there
	paused    bool
	log       []byte // of its former containers
}

func (c *Cluster) newNode(name string, index int) *Node {
	n := &Node{cluster: c, name: name, index: index}
	n.ip.Store(new(c.network.nextIP()))
	n.Client = n.newClient()
	return n
}

func (n *Node) String() string { return n.name }

// IP returns the node's present address.
func (n *Node) IP() netip.Addr { return *n.ip.Load() }

// Addr returns the name and port by which the tool's containers reach the node.
func (n *Node) Addr() string { return fmt.Sprintf("%s:%d", n.dnsName(), clientPort) }

// IsUp reports whether the node has a container, which may be paused.
func (n *Node) IsUp() bool { return n.container != "" }

func (n *Node) dnsName() string { return n.name + "." + n.cluster.manifest.service }

func (n *Node) volume() string { return n.cluster.name + "-" + n.name }

func (n *Node) environment() (map[string]string, error) {
	c := n.cluster
	sources := c.secrets()
	sources["metadata.name"], sources["spec.nodeName"] = fmt.Sprint(c.manifest.name, "-", n.index), "machine-of-"+n.name
	env, err := c.manifest.node.environment(sources)
	if err != nil {
		return nil, err
	}
	for name, value := range c.options.Settings {
		env["SLOTD_"+strings.ToUpper(strings.ReplaceAll(name, "-", "_"))] = value
	}
	if n.stranger {
		delete(env, "SLOTD_CLUSTER_SEEDS")
	}
	return env, nil
}

func (c *Cluster) secrets() map[string]string {
	return map[string]string{"password": c.Password, "cluster-secret": c.secret}
}

// Start gives nodes that are down new containers, all at once, with their
// volumes and at their present addresses. It does not wait for them to answer.
func (c *Cluster) Start(nodes ...*Node) {
	c.t.Helper()
	c.enforce() // the others' rules name these addresses before they are used
	c.must(onEach(nodes, (*Node).start))
	c.enforce()
	c.Logf("started %v", nodes)
}

func (n *Node) start() error {
	c := n.cluster
	if n.IsUp() {
		return errors.New("it is up already")
	}
	env, err := n.environment()
	if err != nil {
		return err
	}
	args, err := c.manifest.node.runArgs(c.options.Image, env, c.scratch)
	if err != nil {
		return err
	}
	n.container, n.rules = n.volume(), ""
	_, err = docker(slices.Concat([]string{
		"run", "--detach", "--name", n.container, "--hostname", n.name, "--ip", n.IP().String(),
		"--network-alias", c.manifest.service, "--network-alias", n.dnsName(),
		"--mount", fmt.Sprintf("source=%s,target=%s,volume-label=%s", n.volume(), c.manifest.node.Mounts[0].Path, label),
	}, c.network.runArgs(), args)...)
	if err == nil {
		n.namespace, err = docker("inspect", "--format", "{{.NetworkSettings.SandboxKey}}", n.container)
	}
	return err
}

// Kill ends nodes with SIGKILL, and removes their containers.
func (c *Cluster) Kill(nodes ...*Node) {
	c.t.Helper()
	c.Logf("killing %v", nodes)
	c.must(onEach(nodes, func(n *Node) error {
		_, err := docker("kill", n.container)
		return errors.Join(err, n.removeContainer())
	}))
}

// Stop ends nodes as Kubernetes does, with SIGTERM and a grace period, and
// removes their containers. They must exit cleanly.
func (c *Cluster) Stop(nodes ...*Node) {
	c.t.Helper()
	c.Logf("stopping %v", nodes)
	c.must(onEach(nodes, func(n *Node) error {
		_, err := docker("stop", "-t", strconv.Itoa(int(c.manifest.grace/time.Second)), n.container)
		code, inspectErr := docker("inspect", "--format", "{{.State.ExitCode}}", n.container)
		if inspectErr == nil && code != "0" {
			inspectErr = fmt.Errorf("it exited with code %s", code)
		}
		return errors.Join(err, inspectErr, n.removeContainer())
	}))
}

func (n *Node) removeContainer() error {
	if !n.IsUp() {
		return nil
	}
	log, _ := exec.Command("docker", "logs", n.container).CombinedOutput() // a failure is in the output
	n.log = fmt.Appendf(n.log, "--- at %s\n%s", n.IP(), log)
	_, err := docker("rm", "--force", n.container)
	n.container, n.paused = "", false
	return err
}

// Pause freezes nodes. Their kernels still accept connections and data.
func (c *Cluster) Pause(nodes ...*Node) {
	c.t.Helper()
	c.setPaused("pause", true, nodes)
}

// Unpause ends Pause.
func (c *Cluster) Unpause(nodes ...*Node) {
	c.t.Helper()
	c.setPaused("unpause", false, nodes)
}

func (c *Cluster) setPaused(verb string, paused bool, nodes []*Node) {
	c.t.Helper()
	c.must(onEach(nodes, func(n *Node) error {
		_, err := docker(verb, n.container)
		n.paused = paused
		return err
	}))
	c.Logf("%sd %v", verb, nodes)
}

// Wipe deletes the volume of a node that is down. It then starts as a new node,
// which [Cluster.Apply] puts in the place of the old one.
func (c *Cluster) Wipe(n *Node) {
	c.t.Helper()
	_, err := docker("volume", "rm", n.volume())
	c.must(err)
	c.Logf("wiped %s", n)
}

// Move gives nodes new addresses. One that is up changes its address as it runs.
func (c *Cluster) Move(nodes ...*Node) {
	c.t.Helper()
	for _, n := range nodes {
		ip := c.network.nextIP()
		for slices.ContainsFunc(c.all(), func(other *Node) bool { return other.IP() == ip }) {
			ip = c.network.nextIP()
		}
		c.MoveTo(n, ip)
	}
}

// MoveTo is Move to a given address, which no node that is up may have.
func (c *Cluster) MoveTo(n *Node, ip netip.Addr) {
	c.t.Helper()
	c.Logf("%s moves from %s to %s", n, n.IP(), ip)
	if n.ip.Store(&ip); n.IsUp() {
		_, err := docker("network", "disconnect", c.network.name, n.container)
		c.must(err)
		c.enforce()
		_, err = docker("network", "connect", "--ip", ip.String(), "--alias", c.manifest.service, "--alias", n.dnsName(), c.network.name, n.container)
		c.must(err)
	}
}

// StartStranger starts a node without seeds at ip. It has the cluster's password
// and secret, and the cluster's seed name resolves to it too.
func (c *Cluster) StartStranger(ip netip.Addr) *Node {
	c.t.Helper()
	n := c.newNode(fmt.Sprint("stranger-", len(c.others)), 0)
	n.stranger = true
	n.ip.Store(&ip)
	c.others = append(c.others, n)
	c.Start(n)
	return n
}

func (c *Cluster) all() []*Node { return slices.Concat(c.Nodes, c.others) }

// Except returns the cluster's other nodes.
func (c *Cluster) Except(nodes ...*Node) []*Node {
	return slices.DeleteFunc(slices.Clone(c.Nodes), func(n *Node) bool { return slices.Contains(nodes, n) })
}
