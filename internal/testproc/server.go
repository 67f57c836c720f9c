package testproc

import (
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

const maxLoggedBytes = 3 << 10

// Server is a Process that belongs to a test. It is killed when the test ends,
// and the end of its log is shown if the test has failed.
type Server struct {
	Process
	t testing.TB
}

// Redis starts a redis-server with the given settings and no save rules.
func Redis(t testing.TB, args ...string) *Server {
	t.Helper()
	s := New(t, Peer(t, "redis-server"), args...)
	s.Start()
	return s
}

// Slotd builds slotd and starts it with the given settings and no save rules.
func Slotd(t testing.TB, args ...string) *Server {
	t.Helper()
	s := New(t, Built(t, "slotd"), args...)
	s.Start()
	return s
}

// New gives program a port and a folder but does not start it, so that a test
// can put files in Dir or change Host first.
func New(t testing.TB, program string, args ...string) *Server {
	t.Helper()
	s := &Server{t: t, Process: Process{
		Command: []string{program},
		Host:    "127.0.0.1",
		Port:    FreePort(t),
		Dir:     t.TempDir(),
		Args:    args,
		LogPath: filepath.Join(t.TempDir(), "log"),
	}}
	t.Cleanup(func() {
		s.Kill()
		if t.Failed() {
			log := s.Log()
			t.Logf("log of %s:\n%s", s.Addr(), log[max(0, len(log)-maxLoggedBytes):])
		}
	})
	return s
}

// Start starts the server, or starts it again on the same port and files, and
// waits until it answers.
func (s *Server) Start() {
	s.t.Helper()
	if err := s.Launch(); err != nil {
		s.t.Fatal(err)
	}
}

// Stop sends SIGTERM and returns the exit code.
func (s *Server) Stop() int {
	s.t.Helper()
	s.Signal(syscall.SIGTERM)
	return s.Wait()
}

// Wait waits for the server to end and returns its exit code.
func (s *Server) Wait() int {
	s.t.Helper()
	code, err := s.AwaitExit()
	if err != nil {
		s.t.Fatal(err)
	}
	return code
}

// Peer returns the path of an installed program. A missing one fails the test,
// since a skipped test would pass for a compatible server.
func Peer(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		t.Fatalf("this test needs %s: %v", name, err)
	}
	return path
}

// Eventually calls condition until it returns nil, and fails the test with its
// last error if it never does.
func Eventually(t testing.TB, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(4 * pollInterval) {
		err := condition()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after %s: %v", patience, err)
		}
	}
}
