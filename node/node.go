// Package node runs a slotd node inside a Go program.
//
// A process may run any number of nodes, each with ports and files of its own.
package node

import (
	"context"
	"log/slog"
	"net"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
)

// Config says how to start a node. The zero value gives Redis's defaults.
type Config struct {
	// File is the path of a redis.conf or YAML file, if there is one.
	File string
	// Settings override the file. Names and values are those of CONFIG SET, as
	// in {"port": "7000", "save": ""}. Those that concern the whole process,
	// such as daemonize, pidfile and logfile, are for the slotd program alone.
	Settings map[string]string
	// Logger receives the node's log. If it is nil, slog.Default does.
	Logger *slog.Logger
}

// Node is a running node.
type Node struct {
	instance *instance.Instance
}

// Start starts a node, and returns once it accepts connections. The node stops
// when ctx ends, as the slotd program does on SIGTERM.
func Start(ctx context.Context, cfg Config) (*Node, error) {
	var args []string
	if cfg.File != "" {
		args = []string{cfg.File}
	}
	settings, err := config.Load(args)
	if err != nil {
		return nil, err
	}
	for name, value := range cfg.Settings {
		if err := settings.Set(name, value); err != nil {
			return nil, err
		}
	}
	if cfg.Logger == nil {
		cfg.Logger = slog.Default()
	}
	started, err := instance.Start(ctx, settings, cfg.Logger)
	if err != nil {
		return nil, err
	}
	return &Node{started}, nil
}

// Addr returns the first address that the node listens on.
func (n *Node) Addr() net.Addr { return n.instance.Server.Addrs()[0] }

// Shutdown stops the node as the SHUTDOWN command does. If its data cannot be
// saved it returns why, and the node goes on running.
func (n *Node) Shutdown() error { return n.instance.Shutdown(0) }

// Wait waits for the node to stop, and returns the failure that stopped it, if one did.
func (n *Node) Wait() error { return n.instance.Wait() }
