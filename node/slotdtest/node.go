package slotdtest

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/host"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/vfs/memfs"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/instance"
)

const (
	// patience bounds every wait.
	patience = 30 * time.Second
	// maxStarts bounds the tries for ports, which another process may take once they have been chosen.
	maxStarts = 10

	defaults = "bind 127.0.0.1\nsave \"\"\nevent-loops 1\nenable-debug-command yes\nrepl-diskless-sync-delay 0\n"
)

// node is a server or a proxy.
type node struct {
	*instance.Instance
	t testing.TB
}

func startNode(t testing.TB, clock *host.Clock, settings []string) *node {
	t.Helper()
	for try := 1; ; try++ {
		started, err := tryStart(clock, settings)
		if err == nil {
			t.Cleanup(started.Abort)
			return &node{started, t}
		}
		if !errors.Is(err, syscall.EADDRINUSE) || try == maxStarts {
			t.Fatalf("slotdtest: %v", err)
		}
	}
}

func tryStart(clock *host.Clock, settings []string) (*instance.Instance, error) {
	cfg, err := config.LoadWith([]string{"-"}, nil, defaults+strings.Join(settings, "\n"))
	if err != nil {
		return nil, err
	}
	if cfg.Port, cfg.ClusterPort, err = freePorts(); err != nil {
		return nil, err
	}
	cfg.Dir = os.TempDir() // it must exist, although the files are in memory
	return instance.StartHosted(context.Background(), cfg, slog.New(slog.DiscardHandler), memfs.New(cfg.Dir), host.Host{Clock: clock})
}

func freePorts() (first, second int, _ error) {
	var ports [2]int
	for i := range ports {
		listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			return 0, 0, err
		}
		defer listener.Close()
		ports[i] = listener.Addr().(*net.TCPAddr).Port
	}
	return ports[0], ports[1], nil
}

func (n *node) addr() string { return n.Server.Addrs()[0].String() }

func (n *node) id() string { return n.Cluster.View().Self.ID }

// call runs a command on a connection of its own, as the default user.
func (n *node) call(args ...string) (resp.Value, error) {
	socket, err := net.Dial("tcp", n.addr())
	if err != nil {
		return resp.Value{}, err
	}
	defer socket.Close()
	c := resp.NewConn(socket, socket)
	if err := errors.Join(socket.SetDeadline(time.Now().Add(patience)), c.Login(resp.Credentials{Password: n.Config.Get().RequirePass})); err != nil {
		return resp.Value{}, err
	}
	return c.Call(args...)
}

// cluster runs a subcommand of CLUSTER.
func (n *node) cluster(args ...string) {
	n.t.Helper()
	if _, err := n.call(append([]string{"CLUSTER"}, args...)...); err != nil {
		n.t.Fatalf("slotdtest: %s: %v", n.addr(), err)
	}
}

func (n *node) meet(other *node) {
	n.t.Helper()
	cfg := other.Config.Get()
	n.cluster("MEET", "127.0.0.1", strconv.Itoa(cfg.Port), strconv.Itoa(cfg.BusPort()))
}

// expireKeys looks at every key, which deletes those that have expired, and then deletes expired fields.
func (n *node) expireKeys() {
	w := n.Engine.NewWorker()
	defer w.Close()
	for db := range n.Engine.Store.DBs() {
		w.Do(spec.Exclusive, func(c *engine.Call) {
			c.InDB(db, func() {
				c.Scan(0, store.End, math.MaxInt, func(store.Entry) {})
				c.ExpireFields()
			})
		})
	}
}

// await polls until a condition returns nil.
func await(t testing.TB, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		if err := condition(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("slotdtest: after %v, %v", patience, err)
		}
	}
}
