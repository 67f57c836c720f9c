package local

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	proxyName = "proxy"
	// standInSettings let the nodes behind a proxy do what a standalone server does.
	standInSettings = "cluster-cross-slot yes\ncluster-databases 16\n"
)

// proxies returns the folder's proxy, if it has one. Its port is in its config file.
func (c Cluster) proxies() []node {
	p := node{dir: filepath.Join(c.Dir, proxyName), isProxy: true}
	for _, name := range []string{"port", "tls-port"} {
		text, _ := p.setting(name) // a folder without the file has no proxy
		if p.port, _ = strconv.Atoi(text); p.port > 0 {
			return []node{p}
		}
	}
	return nil
}

// ProxyAddr returns the address of the folder's proxy, or "".
func (c Cluster) ProxyAddr() string {
	for _, p := range c.proxies() {
		return p.addr()
	}
	return ""
}

// proxiesOf returns the proxy that a shape asks for, if it does.
func (c Cluster) proxiesOf(shape Shape, nodes []node) ([]node, error) {
	port := shape.ProxyPort
	switch {
	case !shape.Proxy:
		return nil, nil
	case port < 1 || port > math.MaxUint16 || slices.ContainsFunc(nodes, func(n node) bool { return port == n.port || port == n.port+busOffset }):
		return nil, fmt.Errorf("--proxy-port must be from 1 to %d, and no node's port", math.MaxUint16)
	}
	return []node{{dir: filepath.Join(c.Dir, proxyName), port: port, isProxy: true}}, nil
}

func (n node) writeProxyConfig(nodes []node, tls bool) error {
	var seeds []string
	for _, each := range nodes {
		seeds = append(seeds, each.addr())
	}
	ports := fmt.Sprintf("port %d\n", n.port)
	if tls {
		ports = n.tlsSettings()
	}
	if err := os.MkdirAll(n.dir, 0o755); err != nil {
		return err
	}
	return os.WriteFile(n.path(configName), fmt.Appendf(nil, "bind %s\n%sproxy %s\nproxy-uncertain-write disconnect\n", host, ports, strings.Join(seeds, ",")), 0o600)
}

// answers returns nil once the process serves. A proxy's INFO needs the cluster behind it.
func (c Cluster) answers(ctx context.Context, n node) error {
	if !n.isProxy {
		return c.Admin.Report(ctx, n.addr()).Err
	}
	_, err := c.Admin.Call(ctx, n.addr(), 0, []string{"INFO", "server"})
	return err
}
