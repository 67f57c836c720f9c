// Package shell runs programs for the tests of deployments, as a user would.
package shell

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const patience = 3 * time.Minute

// Shell is a working folder, with variables to add to the environment.
type Shell struct {
	T   testing.TB
	Dir string
	Env []string
}

// Checkout returns a shell in the root of the repository, for a test two folders below it.
func Checkout(t testing.TB) Shell {
	t.Helper()
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	return Shell{T: t, Dir: root}
}

func (s Shell) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = s.Dir
	// The make that runs the tests must not pass its own variables on.
	cmd.Env = append(append(cmd.Environ(), "MAKEFLAGS="), s.Env...)
	return cmd
}

// Try returns what a program writes to both streams, and how it ends.
func (s Shell) Try(program string, args ...string) (string, error) {
	output, err := s.command(program, args...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, output)
	}
	return strings.TrimSpace(string(output)), err
}

// Run is Try for a program that must succeed.
func (s Shell) Run(program string, args ...string) string {
	s.T.Helper()
	output, err := s.Try(program, args...)
	if err != nil {
		s.T.Fatal(err)
	}
	return output
}

// Expect runs a program, whose output must contain want.
func (s Shell) Expect(want, program string, args ...string) {
	s.T.Helper()
	if got := s.Run(program, args...); !strings.Contains(got, want) {
		s.T.Errorf("%s %s: got %q, want %q", program, strings.Join(args, " "), got, want)
	}
}

// Await repeats a program until it succeeds, with output that contains want.
func (s Shell) Await(want, program string, args ...string) {
	s.T.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		got, err := s.Try(program, args...)
		if err == nil && strings.Contains(got, want) {
			return
		}
		if time.Now().After(deadline) {
			s.T.Fatalf("%s %s: got %q, want %q: %v", program, strings.Join(args, " "), got, want, err)
		}
	}
}

// Start runs a server until the test ends.
func (s Shell) Start(program string, args ...string) {
	s.T.Helper()
	cmd := s.command(program, args...)
	cmd.Stdout, cmd.Stderr = s.T.Output(), s.T.Output()
	if err := cmd.Start(); err != nil {
		s.T.Fatal(err)
	}
	s.T.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGKILL)
		_ = cmd.Wait() // it reports the kill
	})
}

// Write puts a file, which may be run, in the shell's folder.
func (s Shell) Write(name, text string) {
	s.T.Helper()
	if err := os.WriteFile(filepath.Join(s.Dir, name), []byte(text), 0o755); err != nil {
		s.T.Fatal(err)
	}
}

// Read returns a file in the shell's folder.
func (s Shell) Read(name string) string {
	s.T.Helper()
	text, err := os.ReadFile(filepath.Join(s.Dir, name))
	if err != nil {
		s.T.Fatal(err)
	}
	return string(text)
}

// TenPorts returns a multiple of ten from which ten ports, and their bus ports,
// are free. They lie below those of the main module's tests and of the kernel.
func TenPorts(t testing.TB) int {
	t.Helper()
	free := func(port int) bool {
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		return err == nil && listener.Close() == nil
	}
	for range 100 {
		first := 1030 + 10*rand.IntN(97)
		port := first
		for port < first+10 && free(port) && free(port+10000) {
			port++
		}
		if port == first+10 {
			return first
		}
	}
	t.Fatal("found no ten free ports")
	return 0
}
