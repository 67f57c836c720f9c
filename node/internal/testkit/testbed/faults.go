package testbed

import (
	"fmt"
	"os/exec"
	"strings"
)

// faults are what is wrong with the links between nodes. They follow a node to
// a new address, and spare clients and the tool, which reach every side.
type faults []fault

type fault struct {
	from, to *Node
	match    string // which of the packets are dropped, in nft's words
}

// Partition drops all packets between two sides.
func (c *Cluster) Partition(side, other []*Node) {
	c.t.Helper()
	c.faults.add(side, other, "")
	c.faults.add(other, side, "")
	c.enforce()
	c.Logf("partitioned %v from %v", side, other)
}

// Isolate partitions nodes from all the others.
func (c *Cluster) Isolate(nodes ...*Node) {
	c.t.Helper()
	c.Partition(nodes, c.Except(nodes...))
}

// Block drops the packets that go one way.
func (c *Cluster) Block(from, to []*Node) {
	c.t.Helper()
	c.faults.add(from, to, "")
	c.enforce()
	c.Logf("blocked %v to %v", from, to)
}

// Lose drops a share of all packets between nodes.
func (c *Cluster) Lose(percent int) {
	c.t.Helper()
	c.faults.add(c.Nodes, c.Nodes, fmt.Sprintf("numgen random mod 100 < %d", percent))
	c.enforce()
	c.Logf("losing %d%% of the packets", percent)
}

// Throttle limits what one node sends to another's client port, as for a slot move.
func (c *Cluster) Throttle(from, to *Node, kilobytesPerSecond int) {
	c.t.Helper()
	c.faults.add([]*Node{from}, []*Node{to}, fmt.Sprintf("tcp dport %d limit rate over %d kbytes/second", clientPort, kilobytesPerSecond))
	c.enforce()
	c.Logf("throttled %s to %s", from, to)
}

// Heal ends all faults of the network.
func (c *Cluster) Heal() {
	c.t.Helper()
	c.faults = nil
	c.enforce()
	c.Logf("healed the network")
}

// Dropped returns how many packets the node's present rules have dropped.
func (c *Cluster) Dropped(n *Node) (packets int) {
	c.t.Helper()
	listing, err := n.nft("list table ip chaos\n")
	c.must(err)
	for _, rest := range strings.Split(listing, "counter packets ")[1:] {
		var count int
		_, err := fmt.Sscan(rest, &count)
		c.must(err)
		packets += count
	}
	return packets
}

func (f *faults) add(from, to []*Node, match string) {
	for _, sender := range from {
		for _, receiver := range to {
			if sender != receiver {
				*f = append(*f, fault{sender, receiver, match})
			}
		}
	}
}

// enforce brings every container's rules up to date. Packets are dropped as they
// arrive, since a rule at the sender would tell it of the loss.
func (c *Cluster) enforce() {
	c.t.Helper()
	c.must(onEach(c.Nodes, func(n *Node) error {
		var rules strings.Builder
		for _, f := range c.faults {
			if f.to == n {
				fmt.Fprintf(&rules, "ip saddr %s %s counter drop\n", f.from.IP(), f.match)
			}
		}
		if !n.IsUp() || rules.String() == n.rules {
			return nil
		}
		n.rules = rules.String()
		_, err := n.nft("add table ip chaos\ndelete table ip chaos\n" +
			"table ip chaos {\nchain input {\ntype filter hook input priority 0\n" + n.rules + "}\n}\n")
		return err
	}))
}

// nft runs a script in the node's own network namespace.
func (n *Node) nft(script string) (string, error) {
	cmd := exec.Command("nsenter", "--net="+n.namespace, "nft", "-f", "-")
	cmd.Stdin = strings.NewReader(script)
	output, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("nft: %w: %s", err, output)
	}
	return string(output), nil
}
