// Package nodetest runs nodes inside a test's process, and talks to them.
package nodetest

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/instance"
)

// Node is a node that stops when its test ends.
type Node struct {
	*instance.Instance
	Port int
	Dir  string
	// Files is where the next start keeps the data and the quorum file.
	Files vfs.FS
	types []instance.DataType
	t     testing.TB
	args  []string
	onLog *atomic.Pointer[LogHook] // of the latest start
}

// Start starts a node with two loops, no save rules and DEBUG allowed, on a
// free loopback port and in a folder of its own. args are further flags.
func Start(t testing.TB, args ...string) *Node {
	t.Helper()
	return StartWithTypes(t, nil, args...)
}

// StartWithTypes is Start for a node that has further data types.
func StartWithTypes(t testing.TB, more []instance.DataType, args ...string) *Node {
	t.Helper()
	n := &Node{Port: testproc.FreePort(t), Dir: t.TempDir(), Files: vfs.OS{}, types: more, t: t}
	n.args = append([]string{
		"--port", strconv.Itoa(n.Port), "--bind", "127.0.0.1", "--dir", n.Dir,
		"--event-loops", "2", "--enable-debug-command", "yes",
	}, args...)
	n.Restart()
	return n
}

// Restart starts the node again with the same port and files, and any further
// flags. If it is running, it is first stopped as by a crash.
func (n *Node) Restart(args ...string) {
	n.t.Helper()
	if err := n.TryRestart(args...); err != nil {
		n.t.Fatal(err)
	}
}

// TryRestart is Restart for a start that may be refused.
func (n *Node) TryRestart(args ...string) error {
	if n.Instance != nil {
		n.Abort()
	}
	n.args = append(n.args, args...)
	for i, arg := range n.args {
		if arg == OwnPort {
			n.args[i] = strconv.Itoa(n.Port)
		}
	}
	if args = n.args; !slices.Contains(args, "--save") {
		args = append(slices.Clip(args), "--save", "")
	}
	cfg, err := config.Load(args)
	if err != nil {
		return err
	}
	n.onLog = new(atomic.Pointer[LogHook])
	log := slog.New(hookedHandler{slog.NewTextHandler(n.t.Output(), nil), n.onLog}).With("node", n.Port)
	started, err := instance.StartOn(context.Background(), cfg, log, n.Files, n.types...)
	if err == nil {
		n.Instance = started
		n.t.Cleanup(started.Abort)
	}
	return err
}

// Addr returns the first address that the node listens on.
func (n *Node) Addr() string { return n.Server.Addrs()[0].String() }

// Dial opens a connection to the node, over TLS if that is all it speaks.
func (n *Node) Dial() *Conn {
	n.t.Helper()
	if cfg := n.Config.Get(); cfg.Port == 0 && cfg.TLSPort != 0 {
		return DialTLS(n.t, n.Addr(), ClientConfig(n.t, certs.Files{Cert: cfg.TLSCertFile, Key: cfg.TLSKeyFile, CA: cfg.TLSCACertFile}))
	}
	return Dial(n.t, n.Server.Addrs()[0].Network(), n.Addr())
}

// LogIn is Dial, followed by AUTH if the node has a password.
func (n *Node) LogIn() *Conn {
	n.t.Helper()
	c := n.Dial()
	if password := n.Config.Get().RequirePass; password != "" {
		c.Expect("AUTH "+password, "OK")
	}
	return c
}
