package testbed

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"
)

const (
	subnetTries = 50
	dialTimeout = time.Second
	// Addresses from here on are left to Docker, for the tool's containers.
	firstDynamicHost = 240
)

// network is a Docker network without a route to anywhere else.
type network struct {
	name   string
	subnet netip.Prefix
	issued atomic.Uint32
}

// newNetwork takes a free /24 of the range that is set aside for network tests.
func newNetwork(name string) (n *network, err error) {
	for range subnetTries {
		n = &network{name: name, subnet: netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18, byte(rand.IntN(256)), 0}), 24)}
		_, err = docker("network", "create", "--internal", "--label", label, "--subnet", n.subnet.String(),
			"--gateway", n.host(1).String(), "--ip-range", n.host(firstDynamicHost).String()+"/28", name)
		if err == nil || !strings.Contains(err.Error(), "overlap") {
			break
		}
	}
	return n, err
}

func (n *network) host(number byte) netip.Addr {
	ip := n.subnet.Addr().As4()
	ip[3] = number
	return netip.AddrFrom4(ip)
}

// nextIP hands out addresses in turn, and starts again when all have been used.
func (n *network) nextIP() netip.Addr {
	return n.host(byte(2 + (n.issued.Add(1)-1)%(firstDynamicHost-2)))
}

// runArgs attach a container. Names that Docker does not know go to the
// container's own loopback, rather than to this machine's name servers.
func (n *network) runArgs() []string {
	return []string{"--label", label, "--network", n.name, "--dns", "127.0.0.1", "--dns-search", "."}
}

// dial connects from the network's gateway. That address goes with the network,
// so a client that outlives its test reaches nothing.
func (n *network) dial(ctx context.Context, to netip.AddrPort) (net.Conn, error) {
	if !n.subnet.Contains(to.Addr()) {
		return nil, fmt.Errorf("%s is not in the test's network", to)
	}
	dialer := net.Dialer{Timeout: dialTimeout, LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(n.host(1), 0))}
	return dialer.DialContext(ctx, "tcp", to.String())
}
