// Package transport opens a node's connections to other nodes, plain or over
// TLS as its settings say, and holds its certificates.
package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/node/internal/config"
)

// recheckInterval is the least time between two looks at the certificate files.
const recheckInterval = time.Second

// Link is a kind of outgoing connection.
type Link uint8

// The kinds of link.
const (
	// Replication is encrypted under tls-replication.
	Replication Link = iota
	// Cluster, for slot moves, MIGRATE and pub/sub, is encrypted under tls-cluster.
	Cluster
)

// Network is safe for concurrent use. A nil Network dials without TLS.
type Network struct {
	host    *host.Host
	live    *config.Live
	log     *slog.Logger
	current atomic.Pointer[credentials]
	dialled sockets

	mu        sync.Mutex // orders reloads, and guards the rest
	files     fileStamps // as they were before the last attempt to load them
	checkedAt time.Time
}

// New loads the certificates that the settings name, and follows changes to both.
func New(on *host.Host, live *config.Live, log *slog.Logger) (*Network, error) {
	n := &Network{host: on, live: live, log: log}
	if err := n.configure(live.Get()); err != nil {
		return nil, err
	}
	live.OnChange(func(old, next *config.Config) error {
		switch {
		case old.TLSSettings == next.TLSSettings:
			return nil
		case next.ClusterEnabled && old.TLSReplication != next.TLSReplication:
			return errors.New("in a cluster, tls-replication can be set only at start")
		}
		return n.configure(next)
	})
	return n, nil
}

func (n *Network) configure(cfg *config.Config) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	files := stampFiles(cfg)
	loaded, err := load(cfg)
	if err == nil {
		n.files = files
		n.current.Store(loaded)
	}
	return err
}

// currentCredentials returns the credentials for a handshake, after reloading any files that
// have changed. Looking only now lets an idle node sleep.
func (n *Network) currentCredentials() *credentials {
	n.mu.Lock()
	defer n.mu.Unlock()
	old := n.current.Load()
	if time.Since(n.checkedAt) < recheckInterval {
		return old
	}
	n.checkedAt = time.Now()
	files := stampFiles(old.settings)
	if files.equal(n.files) {
		return old
	}
	n.files = files
	loaded, err := load(old.settings)
	if err != nil {
		n.log.Warn("the TLS files have changed and cannot be used; keeping the old certificates", "error", err)
		return old
	}
	n.log.Info("reloaded the TLS certificates")
	n.current.Store(loaded)
	return loaded
}

// Encrypts reports whether links of a kind use TLS, and so go to the other node's TLS port.
func (n *Network) Encrypts(link Link) bool {
	if n == nil {
		return false
	}
	settings := n.current.Load().settings
	return link == Replication && settings.TLSReplication || link == Cluster && settings.TLSCluster
}

// Dial connects to host:port. The timeout includes the handshake, and zero
// leaves that to ctx. As always with TLS, a write that times out ends the connection.
func (n *Network) Dial(ctx context.Context, link Link, addr string, timeout time.Duration) (net.Conn, error) {
	if strings.HasSuffix(addr, ":0") {
		return nil, fmt.Errorf("%s has no port for this link: tls-replication and tls-cluster need its tls-port, and without them its port is needed", addr)
	}
	if n != nil && n.host.HasNetwork() {
		return n.dialHosted(ctx, addr, timeout)
	}
	var client *tls.Config
	if n.Encrypts(link) {
		client = n.currentCredentials().client
	}
	var source string
	if n != nil {
		source = n.live.Get().BindSourceAddr
	}
	conn, err := certs.DialFrom(ctx, source, addr, client, timeout)
	if err == nil && n != nil {
		n.dialled.add(conn)
	}
	return conn, err
}

func (n *Network) dialHosted(ctx context.Context, addr string, timeout time.Duration) (net.Conn, error) {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	return n.host.Network.Dial(ctx, addr)
}

// ServerConfig returns the configuration for one connection to tls-port. It
// may read files, so an event loop must not call it.
func (n *Network) ServerConfig() *tls.Config { return n.currentCredentials().server }
