package testbed

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

const (
	clientPort     = 6379
	httpPort       = 9379
	requestTimeout = 3 * time.Second
)

// Dial connects to the node's client port. The connection has yet to log in.
func (n *Node) Dial(ctx context.Context) (net.Conn, error) {
	return n.cluster.network.dial(ctx, netip.AddrPortFrom(n.IP(), clientPort))
}

// Announced returns the address that clients are told for the node.
func (n *Node) Announced() string {
	env, _ := n.environment() // Start has reported any error
	port := strings.TrimPrefix(n.cluster.manifest.node.files[env["POD_NAME"]+".conf"], "cluster-announce-port ")
	return net.JoinHostPort(env["SLOTD_CLUSTER_ANNOUNCE_IP"], strings.TrimSpace(port))
}

// NodeAt returns the node that a redirection names, or nil.
func (c *Cluster) NodeAt(announced string) *Node {
	for _, n := range c.Nodes {
		if n.Announced() == announced {
			return n
		}
	}
	return nil
}

// Dial plays the NodePorts: it connects to the node that is announced at addr.
// It suits redis.ClusterOptions.Dialer.
func (c *Cluster) Dial(ctx context.Context, _, addr string) (net.Conn, error) {
	if n := c.NodeAt(addr); n != nil {
		return n.Dial(ctx)
	}
	return nil, fmt.Errorf("no node is announced at %s", addr)
}

func (n *Node) newClient() *redis.Client {
	return redis.NewClient(&redis.Options{
		Addr:                     n.name,
		Dialer:                   func(ctx context.Context, _, _ string) (net.Conn, error) { return n.Dial(ctx) },
		Password:                 n.cluster.Password,
		Protocol:                 2,
		PoolSize:                 64,
		MaxRetries:               -1,
		DialerRetries:            1,
		ReadTimeout:              requestTimeout,
		ConnMaxIdleTime:          requestTimeout, // it may lead to a container that is gone
		ContextTimeoutEnabled:    true,
		DisableIdentity:          true,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	})
}

// Ready is the pod's readiness probe.
func (n *Node) Ready(ctx context.Context) error {
	addr := netip.AddrPortFrom(n.IP(), httpPort)
	client := http.Client{Timeout: requestTimeout, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(ctx context.Context, _, _ string) (net.Conn, error) { return n.cluster.network.dial(ctx, addr) },
	}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+addr.String()+"/readyz", nil)
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s is not ready: %s", n, response.Status)
	}
	return nil
}

// AwaitAvailable waits as a rolling update does before it stops the next pod.
func (c *Cluster) AwaitAvailable(n *Node) {
	c.t.Helper()
	unready := time.Now()
	c.Await(n.name+" is available", func(ctx context.Context) error {
		if err := n.Ready(ctx); err != nil {
			unready = time.Now()
			return err
		}
		if time.Since(unready) < c.manifest.minReady {
			return fmt.Errorf("%s has not been ready for long", n)
		}
		return nil
	})
}
