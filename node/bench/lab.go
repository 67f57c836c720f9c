//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/testproc"
)

// patience bounds every wait for a server.
const patience = 2 * time.Minute

// sparePortArg stands, among a server's arguments, for its spare port.
const sparePortArg = "<spare port>"

// lab owns the servers and files of one scenario.
type lab struct {
	options
	machine
	ctx     context.Context
	dir     string
	servers []*server
}

// server is a process with a connection for everything but the measured load.
type server struct {
	testproc.Process
	client *redis.Client
	port   *testproc.Ports
}

func (s *server) sparePort() int { return s.port.First + 1 }

func newLab(ctx context.Context, opts options, m machine) (*lab, error) {
	dir, err := os.MkdirTemp("", "slotd-bench-")
	return &lab{options: opts, machine: m, ctx: ctx, dir: dir}, err
}

func (l *lab) close() error {
	l.stopServers()
	return os.RemoveAll(l.dir)
}

func (l *lab) stopServers() {
	for _, s := range l.servers {
		s.Kill()
		_ = s.client.Close()
		s.port.Release()
	}
	l.servers = nil
}

// scaled shrinks a count for a trial run.
func (l *lab) scaled(count uint64) uint64 {
	return max(1, uint64(float64(count)*l.scale))
}

// pause lets d pass, or less in a trial run.
func (l *lab) pause(d time.Duration) {
	l.sleep(time.Duration(l.scaled(uint64(d))))
}

func (l *lab) sleep(d time.Duration) {
	select {
	case <-time.After(d):
	case <-l.ctx.Done():
	}
}

// await polls until done reports true or fails.
func (l *lab) await(what string, done func() (bool, error)) error {
	for start := time.Now(); time.Since(start) < patience && l.ctx.Err() == nil; l.sleep(10 * time.Millisecond) {
		if ok, err := done(); ok || err != nil {
			return err
		}
	}
	return fmt.Errorf("gave up waiting for %s", what)
}

// start runs one of the two programs, with no save rules and otherwise the
// defaults that args leave.
func (l *lab) start(which int, on cores, args ...string) (*server, error) {
	s, err := l.prepare(which, on, args...)
	if err != nil {
		return nil, err
	}
	return s, s.Launch()
}

// prepare is start without the launch.
func (l *lab) prepare(which int, on cores, args ...string) (*server, error) {
	dir, err := os.MkdirTemp(l.dir, "")
	if err != nil {
		return nil, err
	}
	port, err := testproc.Reserve(2)
	if err != nil {
		return nil, err
	}
	s := &server{port: port, Process: testproc.Process{
		Command: l.command(which, on), Args: slices.Clone(args),
		Host: "127.0.0.1", Port: port.First, Dir: dir, LogPath: filepath.Join(dir, "log"),
	}}
	if i := slices.Index(args, sparePortArg); i >= 0 {
		s.Args[i] = strconv.Itoa(s.sparePort())
	}
	s.client = redis.NewClient(&redis.Options{Addr: s.Addr(), Protocol: 2, ReadTimeout: patience, MaxRetries: -1})
	l.servers = append(l.servers, s)
	return s, nil
}

func (l *lab) command(which int, on cores) []string {
	return []string{"taskset", "--cpu-list", string(on), l.programs[which]}
}

// startCluster starts count nodes and has clustertool form them into a cluster.
// The primaries come first, and then their replicas in the same order.
func (l *lab) startCluster(which int, on cores, count, replicas int, args ...string) ([]*server, error) {
	create := []string{"create", "--yes", "--replicas", strconv.Itoa(replicas)}
	nodes := make([]*server, count)
	for i := range nodes {
		var err error
		if nodes[i], err = l.start(which, on, append(args, "--cluster-enabled", "yes", "--repl-diskless-sync-delay", "0")...); err != nil {
			return nil, err
		}
		create = append(create, nodes[i].Addr())
	}
	return nodes, l.runClustertool(create...)
}

// startPair starts each program on the server's core, as a cluster of one node.
func (l *lab) startPair(args ...string) (servers pair[*server], err error) {
	for which := range servers {
		nodes, err := l.startCluster(which, l.serverCore, 1, 0, args...)
		if err != nil {
			return servers, err
		}
		servers[which] = nodes[0]
	}
	return servers, nil
}

// startStandalonePair is startPair outside cluster mode.
func (l *lab) startStandalonePair(args ...string) (servers pair[*server], err error) {
	for which := range servers {
		if servers[which], err = l.start(which, l.serverCore, args...); err != nil {
			break
		}
	}
	return servers, err
}

func (l *lab) runClustertool(args ...string) error {
	if output, err := exec.CommandContext(l.ctx, l.clustertool, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("clustertool %s: %w\n%s", args[0], err, output)
	}
	return nil
}

// fields is the reply to INFO or CLUSTER INFO.
type fields map[string]string

func parseFields(reply *redis.StringCmd) (fields, error) {
	f := fields{}
	for line := range strings.Lines(reply.Val()) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			f[name] = value
		}
	}
	return f, reply.Err()
}

func (l *lab) info(s *server, section string) (fields, error) {
	return parseFields(s.client.Info(l.ctx, section))
}

func (l *lab) expectKeys(s *server, want uint64) error {
	got, err := s.client.DBSize(l.ctx).Uint64()
	if err == nil && got != want {
		err = fmt.Errorf("%s holds %d keys, want %d", s.Addr(), got, want)
	}
	return err
}
